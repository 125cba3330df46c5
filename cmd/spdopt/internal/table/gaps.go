package table

import (
	"fmt"
	"math"
	"slices"
)

// offersFit reports whether advice on a gap may name --fit-missing.
func (o Options) offersFit(matrices bool) bool { return o.WouldFit != nil && o.WouldFit(matrices) }

// fitAdvice names --fit-missing, after a semicolon, if that would take a table's gaps.
func (l *layout) fitAdvice(t *Table, columns [][]float64, groups []string) string {
	matrices := t.Matrix || len(columns) == len(columns[0]) && gapsAreChannels(columns)
	if slices.Contains(groups, "") || matrices && !gapsAreChannels(columns) || !l.offersFit(matrices) {
		return ""
	}
	if l.DropMissing {
		return "; --fit-missing, in place of --drop-missing, uses every number that is there"
	}
	return "; --fit-missing uses every number that is there"
}

// allRows lists every row, for a table that keeps its gaps, and notes how many those are.
func (l *layout) allRows(t *Table, columns [][]float64, groups []string) ([]int32, error) {
	ungrouped := slices.Index(groups, "")
	if ungrouped >= 0 {
		return nil, fmt.Errorf("%w, and --group-by needs a value in every row", l.gap(ungrouped, l.group))
	}
	rows := make([]int32, len(columns[0]))
	for i := range rows {
		rows[i] = int32(i)
	}
	gaps := 0
	for _, column := range columns {
		for _, x := range column {
			if math.IsNaN(x) {
				gaps++
			}
		}
	}
	if gaps > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("took %d of %d cells for gaps", gaps, len(rows)*len(columns)))
	}
	return rows, nil
}

// isMatrix reports whether the columns are symmetric. If gaps are kept, they may fill whole rows and columns.
func (l *layout) isMatrix(columns [][]float64) bool {
	if !l.KeepGaps || len(columns) != len(columns[0]) {
		return isSymmetric(columns)
	}
	block := presentBlock(columns, 0)
	return block != nil && isSymmetric(block)
}

// presentBlock returns the matrix that starts at the row first, without the channels whose row and column
// are all gaps. It is nil if nothing is left, or if there is another gap.
func presentBlock(columns [][]float64, first int) (block [][]float64) {
	isAbsent := func(channel int) bool { return math.IsNaN(columns[channel][first+channel]) }
	for j, column := range columns {
		var present []float64
		for i, x := range column[first:][:len(columns)] {
			if math.IsNaN(x) != (isAbsent(i) || isAbsent(j)) {
				return nil
			}
			if !math.IsNaN(x) {
				present = append(present, x)
			}
		}
		if present != nil {
			block = append(block, present)
		}
	}
	return block
}

// gapsAreChannels reports whether the gaps in a stack of matrices are all whole rows and columns.
func gapsAreChannels(columns [][]float64) bool {
	n := len(columns)
	for first := 0; first+n <= len(columns[0]); first += n {
		hasNumbers := slices.ContainsFunc(columns, func(column []float64) bool {
			return len(withoutGaps(column[first:][:n])) > 0
		})
		if hasNumbers && presentBlock(columns, first) == nil {
			return false
		}
	}
	return len(columns[0])%n == 0
}
