package output

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/spd"
)

// Tally counts the items of each status, and sums up their iterations and their choices of λ.
type Tally struct {
	// Total counts all of the items.
	Total int
	// Iterations is their sum, and MostIterations is that of the slowest item.
	Iterations, MostIterations int
	// Lambdas are those that were chosen.
	Lambdas Spread

	count [input.Skipped + 1]int
	// examples has the first indices of each bad status.
	examples [input.Skipped + 1][]string
}

// Add counts the next items. A result without statuses has only good ones.
func (t *Tally) Add(count int, r *batch.Result) {
	good := count - len(r.Status)
	t.count[spd.OK] += good
	t.Total += good
	for _, status := range r.Status {
		t.AddItem(status)
	}
	for _, steps := range r.Iterations {
		t.Iterations += steps
		t.MostIterations = max(t.MostIterations, steps)
	}
	for _, lambda := range r.Lambda {
		if lambda > 0 {
			t.Lambdas.Add(lambda)
		}
	}
}

// AddItem counts the next item.
func (t *Tally) AddItem(status spd.Status) {
	t.count[status]++
	if !status.Good() && t.count[status] <= console.Examples {
		t.examples[status] = append(t.examples[status], strconv.Itoa(t.Total))
	}
	t.Total++
}

// Unmasked counts the items that were not skipped.
func (t *Tally) Unmasked() int { return t.Total - t.count[input.Skipped] }

// Err is exit.ErrBadItems if any item is bad, and otherwise nil.
func (t *Tally) Err() error {
	if t.count[spd.OK]+t.count[spd.AtPrecision] < t.Unmasked() {
		return exit.ErrBadItems
	}
	return nil
}

// Lines has a line for the good items and for each other status that occurred, and under it the
// advice for that status, unless that is empty.
func (t *Tally) Lines(advice func(spd.Status) string) (lines []string) {
	for status := range input.Skipped {
		count := t.count[status]
		if count == 0 && status != spd.OK {
			continue
		}
		line := fmt.Sprintf("  %s: %d", status, count)
		if !status.Good() {
			indices := strings.Join(t.examples[status], ", ")
			if count > console.Examples {
				indices += ", …"
			}
			line += " (index " + indices + ")"
		}
		lines = append(lines, line)
		if advice(status) != "" {
			lines = append(lines, "    "+advice(status))
		}
	}
	if t.count[input.Skipped] > 0 {
		lines = append(lines, fmt.Sprintf("  skipped by the mask: %d", t.count[input.Skipped]))
	}
	return lines
}

// StatusesOf separates bad items from a real error. It returns the statuses of a *spd.ItemError, and
// any other error as it is.
func StatusesOf(err error) ([]spd.Status, error) {
	var bad *spd.ItemError
	if errors.As(err, &bad) {
		return bad.Status, nil
	}
	return nil, err
}

// Spread summarises positive numbers by their range and geometric mean.
type Spread struct {
	Count             int
	low, high, logSum float64
}

// Add takes one more number.
func (s *Spread) Add(x float64) {
	s.Count++
	if s.Count == 1 {
		s.low = x
	}
	s.low, s.high = min(s.low, x), max(s.high, x)
	s.logSum += math.Log(x)
}

func (s *Spread) String() string {
	if s.low == s.high {
		return fmt.Sprintf("%.3g", s.low)
	}
	return fmt.Sprintf("%.3g to %.3g, geometric mean %.3g", s.low, s.high, math.Exp(s.logSum/float64(s.Count)))
}
