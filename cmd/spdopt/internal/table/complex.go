package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// complexPattern is how NumPy, MATLAB, R and Julia write a complex number. A whole number before
// an i or a j, with no real part, may as well be a label.
var complexPattern = regexp.MustCompile(`^\(?[-+]?(\d[\d.,]*([eE][-+]?\d+)? ?[-+]{1,2} ?\d[\d.,]*|\d*[.,]\d+)` +
	`([eE][-+]?\d+)?(j|i|im)\)?$`)

// complexCell is the first in its column that holds a complex number.
type complexCell struct {
	line, column int
	text         string
}

// findComplex looks at all the cells, since complex ones would otherwise pass for labels, titles or gaps,
// and be left out.
func findComplex(d document) (cells []complexCell) {
	if !followsDigit(d.text, 'i') && !followsDigit(d.text, 'j') {
		return nil
	}
	seen := map[int]bool{}
	for r := range d.rows {
		for k, cell := range r.cells {
			if strings.ContainsAny(cell, "ij") && !seen[k] && complexPattern.MatchString(cell) {
				seen[k] = true
				cells = append(cells, complexCell{r.line, k, strings.Clone(cell)})
			}
		}
	}
	return cells
}

func followsDigit(text string, letter byte) bool {
	for k := strings.IndexByte(text, letter); k >= 0; k = strings.IndexByte(text, letter) {
		if k > 0 && (text[k-1] == '.' || text[k-1] >= '0' && text[k-1] <= '9') {
			return true
		}
		text = text[k+1:]
	}
	return false
}

// unlessLeftOut drops the cells of the columns that the options leave out.
func (l *layout) unlessLeftOut(cells []complexCell) []complexCell {
	if cells == nil {
		return nil
	}
	named := func(terms []string) map[int]bool {
		columns := map[int]bool{}
		for _, term := range terms {
			found, _ := l.find("", term) // A term that matches nothing leaves nothing out.
			for _, k := range found {
				columns[k] = true
			}
		}
		return columns
	}
	wanted, excluded := named(l.Columns), named(l.Exclude)
	return slices.DeleteFunc(cells, func(c complexCell) bool {
		return excluded[c.column] || len(wanted) > 0 && !wanted[c.column]
	})
}

func refuseComplex(cells []complexCell) error {
	if len(cells) == 0 {
		return nil
	}
	c := cells[0]
	return fmt.Errorf("row %d, column %d holds the complex number %.60q, and a table is read only as real ones: "+
		"save the array as .npy or .mat", c.line, c.column+1, c.text)
}
