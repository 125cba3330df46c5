package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// findNotations returns a notation for each column of the table. The numbers that can be
// read in only one way decide for the rest.
func (l *layout) findNotations() ([]notation, error) {
	all := func(n notation) []notation { return slices.Repeat([]notation{n}, l.width) }
	switch example, sure := l.pointForThousands(); {
	case sure:
		l.notes = append(l.notes, fmt.Sprintf("read %s as %s: the points set off thousands", example, strings.ReplaceAll(example, ".", "")))
		return all(notation{comma: true, groups: true}), nil
	case example != "" && l.delimiter == ';':
		// Semicolons come from places where a point sets off thousands.
		l.doubt(fmt.Sprintf("%s was read with a decimal point, but every point in the table could set off thousands: if it means %s, save the numbers without grouping; if not, commas between the cells say so",
			example, strings.ReplaceAll(example, ".", "")))
	}
	if !strings.Contains(l.text, ",") || l.delimiter == ',' && !strings.Contains(l.text, `"`) {
		return all(notation{}), nil
	}
	var commas, points int
	var bothMarks bool
	var doubtful string
	hasComma := make([]bool, l.width)
	for r := range l.dataRows {
		for _, k := range l.kept {
			cell := r.cell(k)
			comma, point := strings.Contains(cell, ","), strings.Contains(cell, ".")
			if !comma && !point {
				continue
			}
			hasComma[k] = hasComma[k] || comma
			asComma, asPoint := notation{true, true}.parse(cell), notation{false, true}.parse(cell)
			switch {
			case !math.IsNaN(asComma) && math.IsNaN(asPoint):
				commas, bothMarks = commas+1, bothMarks || point
			case math.IsNaN(asComma) && !math.IsNaN(asPoint), point && !math.IsNaN(asPoint) && l.delimiter == ',':
				points++
			case comma && !math.IsNaN(asComma) && doubtful == "":
				doubtful = fmt.Sprintf("%s, in row %d, column %s", cell, r.line, l.describe(k))
			}
		}
	}
	switch {
	case commas > points, points == 0 && doubtful != "" && l.delimiter == ';':
		notations := all(notation{comma: true})
		for k := range notations {
			// Among decimal commas, a lone 1.234 may be a slip.
			notations[k].groups = bothMarks || points == 0 && !hasComma[k]
		}
		return notations, nil
	case points == 0 && doubtful != "":
		return nil, fmt.Errorf("the comma in %s may mark decimals or thousands: save the numbers with decimal points and without grouping", doubtful)
	}
	return all(notation{groups: true}), nil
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
			switch point := strings.IndexByte(digits, '.'); {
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
