// Package dates tells which way a list of dates or times runs, in the styles that people write them.
package dates

import (
	"regexp"
	"slices"
)

// Compact is a month or a day without separators, such as 202401 or 20240102, and
// perhaps a time.
var Compact = regexp.MustCompile(`^(18|19|20)\d\d(0[1-9]|1[0-2])` +
	`((0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){1,2})?)?(\.0+)?$`)

// readings are the orders that a date's year, month and day may be written in.
var readings = []string{"ymd", "dmy", "mdy"}

// Order is the way that dates run. A date such as 01/02/03 has several readings, and those count under
// which all the dates are valid. So dates may both rise and fall, and text that is no dates does neither.
type Order struct {
	// Rising says that under some reading they never go back. Falling says that under some they only do.
	Rising, Falling bool
	// Disordered says that under some reading the day goes back, or the time does in over a quarter of its
	// moves. A clock that jitters, is put back, passes midnight or restarts with each trial is not disordered.
	Disordered bool
	// Gaps says that some texts are no date under any reading. They are passed over.
	Gaps bool
}

// OrderOf returns the order of dates, times of day, or numbers that count time.
func OrderOf(texts []string) Order {
	if isSortedISO(texts) {
		return Order{Rising: true}
	}
	var order Order
	for _, reading := range readings {
		m, valid := countMoves(texts, reading)
		if !valid {
			continue
		}
		order.Rising = order.Rising || m.falls == 0
		order.Falling = order.Falling || m.falls > 0 && m.rises == 0
		order.Disordered = order.Disordered || m.dayFalls || 3*m.falls > m.rises
		order.Gaps = m.gaps
		if m.oneReading {
			break
		}
	}
	return order
}

// isoTime matches the dates that sort as text does, among those of the same form.
var isoTime = regexp.MustCompile(`^\d{4}-\d\d-\d\d([ T]\d\d:\d\d[\d:.+Z-]*)?$`)

// isSortedISO settles the usual case without parsing, which would take longer than reading the table.
func isSortedISO(texts []string) bool {
	if len(texts) == 0 || !isoTime.MatchString(texts[0]) {
		return false
	}
	differs := func(text string) bool { return !sameForm(text, texts[0]) }
	return slices.IsSorted(texts) && !slices.ContainsFunc(texts, differs)
}

// sameForm reports whether two texts differ only in their digits.
func sameForm(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for k := range len(a) {
		if a[k] != b[k] && (!isDigit(a[k]) || !isDigit(b[k])) {
			return false
		}
	}
	return true
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// moves sums up the steps from each date to the next.
type moves struct {
	rises, falls   int
	dayFalls, gaps bool
	// oneReading says that all are numbers, which every reading takes alike.
	oneReading bool
}

// countMoves is not valid if no text is a date, or if one is a date only under another reading.
func countMoves(texts []string, reading string) (m moves, valid bool) {
	var before []float64
	m.oneReading = true
	for _, text := range texts {
		now := sortKey(text, reading)
		if now == nil {
			if slices.ContainsFunc(readings, func(other string) bool { return sortKey(text, other) != nil }) {
				return m, false
			}
			m.gaps = true
			continue
		}
		step := slices.Compare(now, before)
		switch {
		case before == nil:
		case step > 0:
			m.rises++
		case step < 0:
			m.falls++
			m.dayFalls = m.dayFalls || isEarlierDay(text, now, before)
		}
		m.oneReading = m.oneReading && len(now) == 1
		before = now
	}
	return m, before != nil
}

// isEarlierDay reports whether a text, whose key is now, names a day before that of another key.
func isEarlierDay(text string, now, before []float64) bool {
	const dayFields = 3
	if len(now) < dayFields || len(before) < dayFields {
		return Compact.MatchString(text)
	}
	return slices.Compare(now[:dayFields], before[:dayFields]) < 0
}
