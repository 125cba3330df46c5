package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// secondHeader returns a warning if a row among the samples is a header.
func (l *layout) secondHeader(r row) string {
	if l.names == nil || len(r.cells) != l.width || kindOf(r.cell(l.kept[len(l.kept)-1])) != word ||
		count(r.cells, number)+count(r.cells, date) > 0 || l.asNames(r) == nil {
		return ""
	}
	return fmt.Sprintf("row %d is a second header, so several tables are read as one signal: "+
		"save the one you want by itself", r.line)
}

// repeatedDate returns a warning if two rows have the same day, and no time tells them
// apart, as when several series lie one under another.
func (l *layout) repeatedDate() string {
	if len(l.dates) != 1 || l.timed || l.group >= 0 {
		return ""
	}
	const mostDays = 1 << 16
	k := l.dates[0]
	lines := map[string]int{}
	for r := range l.dataRows {
		day := r.cell(k)
		hasTime := strings.Contains(day, ":") && !strings.HasSuffix(day, "00:00:00")
		hasCompactTime := len(day) > len("20240102.0") && isPlain(day) && !strings.Contains(day, "-")
		if hasTime || hasCompactTime || len(lines) > mostDays {
			return ""
		}
		if line, seen := lines[day]; seen {
			return fmt.Sprintf("rows %d and %d have the same date, %.40q: if several series lie one under another, "+
				"name the column that tells them apart in --group-by, or give each its own column", line, r.line, day)
		}
		kind := kindOf(day)
		if kind == date || kind == number {
			lines[strings.Clone(day)] = r.line
		}
	}
	return ""
}

// numberedHeader returns a warning if the first sample is 0, 1, 2 and so on, as pandas
// names columns, and that is unlikely to be chance.
func (l *layout) numberedHeader(columns [][]float64) string {
	if l.names != nil || l.width < 2 || len(columns[0]) <= l.width {
		return ""
	}
	for r := range l.dataRows {
		for k, cell := range r.cells {
			if cell != strconv.Itoa(k) {
				return ""
			}
		}
		outlying := func(column []float64) bool { return slices.Min(column[1:]) > column[0]+1 }
		if l.width >= 4 || len(columns[0]) >= convincingRun && slices.ContainsFunc(columns, outlying) {
			return fmt.Sprintf("row %d counts from 0 and is read as a sample: if it is a header, delete it", r.line)
		}
		break
	}
	return ""
}

// shuffledLabels returns a warning if the rows are labelled with the columns' names, as a
// matrix's are, in a table that is not read as one.
func (l *layout) shuffledLabels(rows int) string {
	if l.names == nil || rows != len(l.kept) || rows < 2 || l.group >= 0 {
		return ""
	}
	names := slices.Sorted(slices.Values(l.usedNames()))
	for _, k := range []int{0, l.width - 1} {
		var labels []string
		for r := range l.dataRows {
			labels = append(labels, r.cell(k))
		}
		slices.Sort(labels)
		if !slices.Contains(l.kept, k) && slices.Equal(labels, names) {
			return "the rows have the columns' names, but the table is not read as a labelled matrix: " +
				"for that, put the labels first, and the rows in the columns' order"
		}
	}
	return ""
}

// warnOfFirst adds the first of the warnings that is not empty.
func (l *layout) warnOfFirst(warnings ...string) {
	k := slices.IndexFunc(warnings, func(w string) bool { return w != "" })
	if k >= 0 {
		l.warnings = append(l.warnings, warnings[k])
	}
}
