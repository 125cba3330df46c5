package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/internal/dates"
)

// holdsCompactDates reports whether nearly all numbers of column k spell dates, and
// nearly always move the same way.
func holdsCompactDates(rows []row, k int) bool {
	var days, others, rises, falls int
	var last string
	for _, r := range rows {
		cell := r.cell(k)
		switch {
		case len(cell) >= 6 && dates.Compact.MatchString(cell):
			if last != "" && cell > last {
				rises++
			} else if cell < last {
				falls++
			}
			days++
			last = cell
		case kindOf(cell) == number:
			others++
		}
	}
	return days > 9*others && max(rises, falls) >= max(3, 4*min(rises, falls))
}

// isUndated reports whether a row of numbers has a word where the others have a date.
// A cell with a digit may be a date in an unknown style.
func (l *layout) isUndated(r row) bool {
	first := r.cells[0]
	return len(l.dates) > 0 && l.dates[0] == 0 && !strings.ContainsAny(first, "0123456789") && kindOf(first) == word &&
		count(r.cells, number) > 0 && !l.isTotal(r) && !slices.Equal(r.cells, l.names)
}

func (l *layout) noteUndated(r row) {
	const mostNamed = 3
	l.undated++
	switch {
	case l.undated <= mostNamed:
		l.leftOut = append(l.leftOut, fmt.Sprintf("row %d (%.40q is no date)", r.line, r.cells[0]))
	case l.undated == mostNamed+1:
		l.leftOut = append(l.leftOut, "further rows with no date")
	}
}
