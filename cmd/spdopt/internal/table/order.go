package table

import (
	"regexp"
	"slices"

	"github.com/spdopt/spdopt/internal/dates"
)

// clockName matches the names of columns of numbers that count time.
var clockName = regexp.MustCompile(`(?i)(^|[^a-z])(t|times?|timestamps?|zeit|temps|seconds?|secs?|ms|` +
	`dates?|day|week|month|period)([^a-z0-9]|$)`)

// timeOrders returns the order of time in each signal, if that is wanted and the table tells it. column
// and dated are the results of labelColumn.
func (l *layout) timeOrders(parts [][]int32, column int, dated bool) (orders []dates.Order) {
	// Returns put dated rows in order, but take those with another clock as they come.
	if l.Returns != "" && dated || l.Returns == "" && !l.TimeOrder {
		return nil
	}
	if l.RowsAreChannels {
		return []dates.Order{dates.OrderOf(l.datesAcross())}
	}
	if !dated {
		column = l.clockColumn()
	}
	if column < 0 {
		return nil
	}
	cells := l.texts(column)
	for _, rows := range parts {
		orders = append(orders, dates.OrderOf(textsOf(rows, cells)))
	}
	return orders
}

// datesAcross returns the used columns' cells in the first row above the numbers that dates them, or nil.
func (l *layout) datesAcross() (cells []string) {
	for r := range l.rows {
		if r.line >= l.firstLine {
			break
		}
		first := r.cell(l.kept[0])
		if kindOf(first) == date || dates.Compact.MatchString(first) {
			for _, k := range l.kept {
				cells = append(cells, r.cell(k))
			}
			break
		}
	}
	return cells
}

// clockColumn returns the first unused column that is named as a clock is, or −1.
func (l *layout) clockColumn() int {
	for k, name := range l.names {
		if k != l.group && !slices.Contains(l.kept, k) && clockName.MatchString(name) {
			return k
		}
	}
	return -1
}

// textsOf returns the cells of the given rows, which are in rising order.
func textsOf(rows []int32, cells []string) []string {
	if len(rows) == len(cells) {
		return cells
	}
	texts := make([]string, len(rows))
	for k, i := range rows {
		texts[k] = cells[i]
	}
	return texts
}
