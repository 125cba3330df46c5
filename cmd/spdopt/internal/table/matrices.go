package table

import (
	"math"
	"slices"
)

// triangleWidth returns the length of the last row if each row has one cell more than the one
// before, as in a lower triangle without trailing delimiters, and otherwise 0.
func (d document) triangleWidth() (width int) {
	// The first row has a number, and perhaps a label and a blank. A header may have numbers too.
	const widestFirst, mostAbove = 3, 1
	steps, above, titles, labelled := 0, 0, 0, true
	for r := range d.rows {
		switch {
		case r.isComment() || steps == 0 && count(r.cells, number) == 0:
			titles++
			if titles > sampleRows {
				return 0
			}
			continue
		case len(r.cells) != width+1 || width > widestFirst && steps == 1:
			above += steps
			if above > mostAbove {
				return 0
			}
			steps, labelled = 0, true
		}
		steps++
		width = len(r.cells)
		labelled = labelled && kindOf(r.cells[0]) == word
	}
	if steps > 2 || steps == 2 && labelled {
		return width
	}
	return 0
}

// padTriangle gives the sampled rows of such a triangle the blank cells that they omit.
func padTriangle(d document, rows []row) []row {
	width := d.triangleWidth()
	for k, r := range rows {
		if len(r.cells) < width && !r.isComment() && count(r.cells, number) > 0 {
			rows[k].cells = append(r.cells, make([]string, width-len(r.cells))...)
		}
	}
	return rows
}

// mirrorTriangle completes a square table of which one triangle is blank.
func (l *layout) mirrorTriangle(columns [][]float64) {
	if len(columns) == len(columns[0])+1 && l.names != nil && l.names[l.kept[0]] == "" {
		columns = columns[1:] // The rows' labels are numbers.
	}
	n := len(columns)
	if n != len(columns[0]) || n < 2 || n == 2 && !l.labelsRepeatNames() {
		return
	}
	upperIsBlank := math.IsNaN(columns[1][0])
	for j, column := range columns {
		for i, x := range column {
			shouldBeBlank := i > j
			if upperIsBlank {
				shouldBeBlank = i < j
			}
			if math.IsNaN(x) != shouldBeBlank {
				return
			}
		}
	}
	for j, column := range columns {
		for i, x := range column {
			if math.IsNaN(x) {
				column[i] = columns[i][j]
			}
		}
	}
	l.notes = append(l.notes, "filled the blank triangle from the other")
}

// keyColumns counts the columns that say which row of which matrix a row is, in a stack
// of labelled matrices.
func (l *layout) keyColumns(rows []row) int {
	for k := 1; l.names != nil && k < min(mostIndexes, l.width-2); k++ {
		names, i := l.names[k+1:], 0
		for i < len(rows) && rows[i].cell(k) == names[i%len(names)] {
			i++
		}
		if i == len(rows) && i > 1 {
			return k + 1
		}
	}
	return 0
}

// labelsRepeatNames reports whether a column before the numbers goes through their
// names over and over, as in a labelled matrix or a stack of them.
func (l *layout) labelsRepeatNames() bool {
	if l.names == nil || len(l.kept) == 0 {
		return false
	}
	candidates := []int{0, 1, 2, 3}[:min(l.kept[0], mostIndexes)]
	i := 0
	for r := range l.dataRows {
		name := l.names[l.kept[i%len(l.kept)]]
		candidates = slices.DeleteFunc(candidates, func(k int) bool { return r.cell(k) != name })
		if len(candidates) == 0 {
			return false
		}
		i++
	}
	return i%len(l.kept) == 0
}

// gapsFillBlocks reports whether each matrix of a stack has a gap in every row or in none.
func gapsFillBlocks(columns [][]float64) bool {
	rowHasGap := func(i int) bool {
		return slices.ContainsFunc(columns, func(column []float64) bool { return math.IsNaN(column[i]) })
	}
	for i := range columns[0] {
		if rowHasGap(i) != rowHasGap(i-i%len(columns)) {
			return false
		}
	}
	return true
}

// Shape is rows by columns, or has a first axis more for a stack of labelled matrices.
func (t *Table) Shape() []int {
	if t.Matrix && t.Rows > t.Cols {
		return []int{t.Rows / t.Cols, t.Cols, t.Cols}
	}
	return []int{t.Rows, t.Cols}
}
