package spd

import (
	"fmt"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/geom"
)

// Status says how the work on one item ended.
type Status uint8

// The statuses. Those from AtPrecision to Panicked come only from solvers, and Partial needs [Sampling.FitMissing].
const (
	OK           Status = iota // done; for a solver, the residual is within the tolerance
	NotFinite                  // the input, the result or a callback's answer has NaN or infinity
	NotSymmetric               // the triangles differ by more than 1e-5 of the largest element; see Options.Float32
	NotPositive                // indefinite, or singular to working precision at unit diagonal
	AtPrecision                // solved as far as the item's conditioning allows
	MaxIter                    // not converged; the result is the last iterate
	Stalled                    // not converged, and no step makes progress; the result is the last iterate
	Diverged                   // the problem is unbounded or has no solution
	Panicked                   // a callback panicked
	Partial                    // a channel was seen too little: its row and column are NaN, and the rest is sound
)

var statusNames = [...]string{
	"ok", "not-finite", "not-symmetric", "not-positive", "at-precision", "max-iter", "stalled", "diverged", "panicked",
	"partial",
}

// String returns the name that reports use, such as "not-positive".
func (s Status) String() string {
	if int(s) < len(statusNames) {
		return statusNames[s]
	}
	return fmt.Sprintf("Status(%d)", uint8(s))
}

// Good reports whether the item has its full result: s is OK or AtPrecision.
func (s Status) Good() bool { return s == OK || s == AtPrecision }

// ItemError reports that some items have no good result. The others do.
type ItemError struct {
	// Status has an element for every item, in row-major order.
	Status []Status
}

// Error counts the bad items and names the first.
func (e *ItemError) Error() string {
	first := slices.IndexFunc(e.Status, func(s Status) bool { return !s.Good() })
	if first < 0 {
		return "no item is bad"
	}
	bad := 0
	for _, s := range e.Status {
		if !s.Good() {
			bad++
		}
	}
	return fmt.Sprintf("%d of %d items have no good result; item %d is %s", bad, len(e.Status), first, e.Status[first])
}

// faults collects bad items from several goroutines, allocating only if there
// are any.
type faults struct {
	total  int
	once   sync.Once
	status []Status
}

// note records an item's status. Goroutines may call it at once for different items.
func (f *faults) note(item int, verdict geom.Verdict) {
	f.once.Do(func() { f.status = make([]Status, f.total) })
	f.status[item] = Status(verdict)
}

func (f *faults) err() error {
	if f.status == nil {
		return nil
	}
	return &ItemError{Status: f.status}
}
