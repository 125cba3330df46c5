package table

import (
	"fmt"
	"slices"
	"strings"
)

// findNotations returns a notation for each column of the table. The numbers that can be
// read in only one way decide for the rest.
func (l *layout) findNotations() ([]notation, error) {
	all := func(n notation) []notation { return slices.Repeat([]notation{n}, l.width) }
	example, sure := l.pointForThousands()
	ungrouped := strings.ReplaceAll(example, ".", "")
	switch {
	case sure:
		l.notes = append(l.notes, fmt.Sprintf("read %s as %s: the points set off thousands", example, ungrouped))
		return all(notation{comma: true, groups: true}), nil
	case example != "" && l.delimiter == ';':
		// Semicolons come from places where a point sets off thousands.
		l.warnOfFirst(fmt.Sprintf("%s was read with a decimal point, but every point in the table could set off thousands: "+
			"if it means %s, save the numbers without grouping; if not, commas between the cells say so",
			example, ungrouped))
	}
	commasOnlyDelimit := l.delimiter == ',' && !strings.Contains(l.text, `"`)
	if commasOnlyDelimit || !strings.Contains(l.text, ",") {
		return all(notation{}), nil
	}
	marks := l.countDecimalMarks()
	undecided := marks.points == 0 && marks.ambiguous != ""
	switch {
	case marks.commas > marks.points, undecided && l.delimiter == ';':
		notations := all(notation{comma: true})
		for k := range notations {
			// Among decimal commas, a lone 1.234 may be a slip.
			notations[k].groups = marks.groupedByPoints || marks.points == 0 && !marks.hasComma[k]
		}
		return notations, nil
	case undecided:
		return nil, fmt.Errorf("the comma in %s may mark decimals or thousands: "+
			"save the numbers with decimal points and without grouping", marks.ambiguous)
	}
	return all(notation{groups: true}), nil
}

// decimalMarks is the evidence on whether a table's decimal mark is a comma or a point.
type decimalMarks struct {
	// commas and points count the cells that need the one mark or the other.
	commas, points int
	// groupedByPoints says that some cell has a decimal comma and also a point, as 1.234,5 does.
	groupedByPoints bool
	// ambiguous describes the first cell with a comma that can be read both ways, such as 1,234.
	ambiguous string
	// hasComma says which columns have a comma in some cell.
	hasComma []bool
}

func (l *layout) countDecimalMarks() decimalMarks {
	marks := decimalMarks{hasComma: make([]bool, l.width)}
	for r := range l.dataRows {
		for _, k := range l.kept {
			cell := r.cell(k)
			comma, point := strings.Contains(cell, ","), strings.Contains(cell, ".")
			if !comma && !point {
				continue
			}
			marks.hasComma[k] = marks.hasComma[k] || comma
			fitsComma, fitsPoint := fitsMarks(cell)
			switch {
			case fitsComma && !fitsPoint:
				marks.commas++
				marks.groupedByPoints = marks.groupedByPoints || point
			case fitsPoint && !fitsComma, fitsPoint && point && l.delimiter == ',':
				marks.points++
			case comma && fitsComma && marks.ambiguous == "":
				marks.ambiguous = fmt.Sprintf("%s, in row %d, column %s", cell, r.line, l.describe(k))
			}
		}
	}
	return marks
}

// pointForThousands returns a cell such as 1.006 if the table may be whole numbers grouped by
// points, as every point fits that. It is sure if a column goes from 996 to 1.006 or has 1.000.000.
func (l *layout) pointForThousands() (example string, sure bool) {
	if l.delimiter == ',' || !strings.Contains(l.text, ".") {
		return "", false
	}
	hundreds, thousands := make([]bool, l.width), make([]string, l.width)
	for r := range l.dataRows {
		for _, k := range l.kept {
			cell := r.cell(k)
			digits := strings.TrimLeft(cell, "+-")
			point := strings.IndexByte(digits, '.')
			switch {
			case kindOf(cell) != number:
			case strings.Contains(cell, ","), point >= 0 && !groupedBy['.'].MatchString(cell):
				return "", false
			case point < 0:
				hundreds[k] = hundreds[k] || len(digits) == 3
			case strings.Count(cell, ".") > 1:
				hundreds[k], thousands[k] = true, cell
			case point == 1:
				thousands[k] = cell
			}
			if hundreds[k] && thousands[k] != "" && !sure {
				example, sure = thousands[k], true
			} else if example == "" && kindOf(cell) == number && strings.Contains(cell, ".") {
				example = cell
			}
		}
	}
	return example, sure
}
