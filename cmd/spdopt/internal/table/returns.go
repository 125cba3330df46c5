package table

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/dates"
)

func (l *layout) checkPrices(columns [][]float64, rows []int32) error {
	if len(rows) < 2 {
		return errors.New("a return needs two rows of prices, and a signal has one")
	}
	for j, column := range columns {
		for _, i := range rows {
			if column[i] <= 0 {
				return fmt.Errorf("--returns needs prices above zero, and column %s holds %g", l.describe(l.kept[j]), column[i])
			}
		}
	}
	return nil
}

// toReturns replaces each price but the first with the return that led to it.
func (l *layout) toReturns(columns [][]float64, rows []int32) {
	for _, column := range columns {
		for k := len(rows) - 1; k > 0; k-- {
			now, before := column[rows[k]], column[rows[k-1]]
			column[rows[k]] = (now - before) / before
			if l.Returns == "log" {
				column[rows[k]] = math.Log(now / before)
			}
		}
	}
}

const reversedNote = "reversed the rows, to put the oldest first"

// oldestFirst reverses rows whose dates fall, and refuses those in no order.
func oldestFirst(t *Table, rows []int32, labels []string) error {
	order := dates.OrderOf(textsOf(rows, labels))
	if order.Gaps || order.Rising == order.Falling {
		return fmt.Errorf("--returns needs rows in order of time, and the dates from %.40q to %.40q are not clearly so: "+
			"write them as 2024-01-31 and sort them", labels[rows[0]], labels[rows[len(rows)-1]])
	}
	if order.Falling {
		slices.Reverse(rows)
		if !slices.Contains(t.Notes, reversedNote) {
			t.Notes = append(t.Notes, reversedNote)
		}
	}
	return nil
}
