package table

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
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

// oldestFirst reverses rows whose dates fall, and refuses those in no order. Of the ways to read a
// date, only those count under which all are valid and in order.
func oldestFirst(t *Table, rows []int32, dates []string) error {
	var rising, falling bool
	for _, order := range []string{"ymd", "dmy", "mdy"} {
		up, down := true, true
		var before []float64
		for k, i := range rows {
			now := sortKey(dates[i], order)
			step := slices.Compare(now, before)
			up = up && now != nil && step >= 0
			down = down && now != nil && (k == 0 || step <= 0)
			before = now
			if !up && !down {
				break
			}
		}
		rising, falling = rising || up, falling || down && !up
	}
	if rising == falling {
		return fmt.Errorf("--returns needs rows in order of time, and the dates from %.40q to %.40q are not clearly so: "+
			"write them as 2024-01-31 and sort them", dates[rows[0]], dates[rows[len(rows)-1]])
	}
	if falling {
		slices.Reverse(rows)
		if !slices.Contains(t.Notes, reversedNote) {
			t.Notes = append(t.Notes, reversedNote)
		}
	}
	return nil
}

var (
	clockPattern = regexp.MustCompile(`(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?.*`)
	fieldPattern = regexp.MustCompile(`\d+|[a-z]{3,}`)
	months       = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")
)

// sortKey returns numbers that sort as the date does, or nil if its fields cannot be in that order.
func sortKey(text, order string) []float64 {
	if x, err := strconv.ParseFloat(text, 64); err == nil {
		return []float64{x}
	}
	text = strings.ToLower(text)
	key := make([]float64, 6)
	if clock := clockPattern.FindStringSubmatch(text); clock != nil {
		for k := range 3 {
			key[3+k], _ = strconv.ParseFloat(clock[1+k], 64) // No seconds are 0.
		}
		if clock[4] != "" {
			key[3] = math.Mod(key[3], 12)
		}
		if clock[4] == "pm" {
			key[3] += 12
		}
		text = strings.TrimSuffix(text, clock[0])
		if text == "" {
			return key
		}
	}
	fields := fieldPattern.FindAllString(text, -1)
	if len(fields) == 2 {
		order = strings.Replace(order, "d", "", 1)
	}
	if len(fields) != len(order) {
		return nil
	}
	for k, field := range fields {
		x, err := strconv.Atoi(field)
		role := order[k]
		switch {
		case err != nil:
			x = 1 + slices.Index(months, field[:3])
			if x == 0 || role != 'm' {
				return nil
			}
		case role == 'y' && len(field) == 2:
			x = 1950 + (x+50)%100
		case role == 'y' && len(field) < 2, role == 'd' && x > 31, role == 'm' && x > 12 && !strings.ContainsAny(text, "tw"):
			return nil
		}
		key[strings.IndexByte("ymd", order[k])] = float64(x)
	}
	return key
}
