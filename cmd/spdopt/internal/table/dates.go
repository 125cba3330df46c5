package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// compactDate is a month or a day without separators, such as 202401 or 20240102, and
// perhaps a time.
var compactDate = regexp.MustCompile(`^(18|19|20)\d\d(0[1-9]|1[0-2])` +
	`((0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){1,2})?)?(\.0+)?$`)

// holdsCompactDates reports whether nearly all numbers of column k spell dates, and
// nearly always move the same way.
func holdsCompactDates(rows []row, k int) bool {
	var dates, others, rises, falls int
	var last string
	for _, r := range rows {
		cell := r.cell(k)
		switch {
		case len(cell) >= 6 && compactDate.MatchString(cell):
			if last != "" && cell > last {
				rises++
			} else if cell < last {
				falls++
			}
			dates++
			last = cell
		case kindOf(cell) == number:
			others++
		}
	}
	return dates > 9*others && max(rises, falls) >= max(3, 4*min(rises, falls))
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
