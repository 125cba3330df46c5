package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/dates"
)

// Group is a run of a table's rows that make one signal.
type Group struct {
	Label string
	Rows  int
}

var (
	timeName = regexp.MustCompile(`(?i)^(dat(e|um)|time|year)`)
)

// markMissing makes gaps of the numbers that stand for them.
func (l *layout) markMissing(columns [][]float64) {
	for _, gap := range l.Missing {
		for _, column := range columns {
			for i, x := range column {
				if x == gap {
					column[i] = math.NaN()
				}
			}
		}
	}
}

// labelColumn returns the unused column that dates or else labels the rows, or −1.
func (l *layout) labelColumn() (column int, dated bool) {
	column = -1
	used := make([]bool, l.width)
	seen := 0
	for _, k := range l.kept {
		used[k] = true
	}
	for r := range l.dataRows {
		for k := range l.width {
			cell := r.cell(k)
			switch {
			case used[k] || k == l.group:
			case kindOf(cell) == date, k == 0 && dates.Compact.MatchString(cell):
				return k, true
			case column < 0 && kindOf(cell) == number && l.names != nil && timeName.MatchString(l.names[k]):
				column, dated = k, true
			case k == 0 && kindOf(cell) == word:
				column, dated = k, false
			}
		}
		seen++
		if seen == 3 {
			break
		}
	}
	return column, dated
}

// texts returns a column's cells.
func (l *layout) texts(k int) (cells []string) {
	for r := range l.dataRows {
		cells = append(cells, strings.Clone(r.cell(k)))
	}
	return cells
}

// hasGap reports whether a column has a NaN. The sum, which is quicker, rules that out for most.
func hasGap(column []float64) bool {
	return math.IsNaN(floats.Sum(column)) && slices.ContainsFunc(column, math.IsNaN)
}

// completeRows lists the rows without a gap.
func (l *layout) completeRows(t *Table, columns [][]float64, groups []string) (rows []int32, err error) {
	all := len(columns[0])
	gaps := make([]int, l.width)
	rows = make([]int32, 0, all)
	var gapped []int // the columns that have a gap
	for j, column := range columns {
		if hasGap(column) {
			gapped = append(gapped, j)
		}
	}
	var firstGap error
	for i := range all {
		gap := -1
		for _, j := range slices.Backward(gapped) {
			if math.IsNaN(columns[j][i]) {
				gap = l.kept[j]
				gaps[gap]++
			}
		}
		if groups != nil && groups[i] == "" {
			gap = l.group
		}
		if gap < 0 {
			rows = append(rows, int32(i))
		} else if firstGap == nil {
			firstGap = l.gap(i, gap)
		}
	}
	dropped := all - len(rows)
	worst := slices.Index(gaps, slices.Max(gaps))
	advice := ""
	if 2*gaps[worst] > all && len(columns) > 1 {
		advice = fmt.Sprintf("; column %s has %d gaps: leave it out", l.describe(worst), gaps[worst])
		if len(l.Exclude) == 0 {
			advice += " with --exclude " + l.term(worst)
		}
	}
	if dropped == 0 {
		return rows, nil
	}
	fit := l.fitAdvice(t, columns, groups)
	switch {
	case t.Matrix && (all == len(columns) || !gapsFillBlocks(columns)):
		return nil, fmt.Errorf("%w, and a matrix needs every cell%s", firstGap, fit)
	case len(rows) == 0:
		return nil, fmt.Errorf("%w, and no row is complete%s%s", firstGap, fit, advice)
	case len(rows) == 1:
		return nil, fmt.Errorf("%w, and only 1 of %d rows is complete%s%s", firstGap, all, fit, advice)
	case !l.DropMissing:
		return nil, fmt.Errorf("%w%s; --drop-missing leaves out the %d of %d rows that have such a cell%s",
			firstGap, fit, dropped, all, advice)
	case 2*dropped > all:
		t.Warnings = append(t.Warnings, fmt.Sprintf("most rows were dropped, and %d of %d are left%s%s",
			len(rows), all, fit, advice))
	}
	t.Notes = append(t.Notes, fmt.Sprintf("dropped %d of %d rows, for an empty or non-numeric cell", dropped, all))
	return rows, nil
}

// split divides rows by their group, in order of appearance.
func split(rows []int32, groups []string) (parts [][]int32) {
	if groups == nil {
		return [][]int32{rows}
	}
	places := map[string]int{}
	for _, i := range rows {
		place, known := places[groups[i]]
		if !known {
			place = len(parts)
			places[groups[i]] = place
			parts = append(parts, nil)
		}
		parts[place] = append(parts[place], i)
	}
	return parts
}

// appendRows appends the given rows of the columns to values, which has room for them. It takes a few rows at a time,
// so that what it reads and writes stays in the cache.
func appendRows(values []float64, columns [][]float64, rows []int32) []float64 {
	for some := range slices.Chunk(rows, 64) {
		first := len(values)
		values = values[:first+len(some)*len(columns)]
		for j, column := range columns {
			for k, i := range some {
				values[first+k*len(columns)+j] = column[i]
			}
		}
	}
	return values
}

// fill gives the table its rows: all or the complete ones, group by group, and as returns if those are wanted.
func (l *layout) fill(t *Table, columns [][]float64) error {
	var groups, labels []string
	if t.Matrix && l.Returns != "" {
		return errNotPrices
	}
	if l.group >= 0 {
		groups = l.texts(l.group)
	}
	chooseRows := l.completeRows
	if l.KeepGaps {
		chooseRows = l.allRows
	}
	rows, err := chooseRows(t, columns, groups)
	if err != nil {
		return err
	}
	labelColumn, dated := l.labelColumn()
	if labelColumn >= 0 && (l.Labels || l.Returns != "") {
		labels = l.texts(labelColumn)
	}
	if !t.Matrix && !l.RowsAreChannels && t.Cols > 1 {
		t.Warnings = append(t.Warnings, l.columnWarnings(columns, labelColumn, dated)...)
	}
	parts := split(rows, groups)
	t.TimeOrders = l.timeOrders(parts, labelColumn, dated)
	if l.Returns == "" {
		l.releaseText()
	}
	t.Values = Room[float64](len(rows) * t.Cols)
	for _, part := range parts {
		if l.Returns != "" {
			if err := l.checkPrices(columns, part); err != nil {
				return err
			}
			if dated {
				if err := oldestFirst(t, part, labels); err != nil {
					return err
				}
			}
			l.toReturns(columns, part)
			part = part[1:]
		}
		t.Values = appendRows(t.Values, columns, part)
		if l.Labels && labels != nil {
			for _, i := range part {
				t.Labels = append(t.Labels, labels[i])
			}
		}
		t.Rows += len(part)
		if groups != nil {
			t.Groups = append(t.Groups, Group{groups[part[0]], len(part)})
		}
	}
	if l.Returns != "" {
		t.Notes = append(t.Notes, "took "+l.Returns+" returns")
	}
	return nil
}
