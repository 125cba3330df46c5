// Package warn collects the warnings of one run of the command. Every stage adds to the same [List],
// which is printed at the end.
//
// A warning about a file is worded where it is found, and given to [List.Add]. A warning about an
// item comes from the library as an spd.Warning, and is worded in internal/call, as it is for Python.
package warn

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/spd"
)

// Topic is what a warning about a file concerns. The topics are printed in this order.
type Topic int

// The topics.
const (
	// Table is for cells or labels that are probably not read as they were meant.
	Table Topic = iota
	// Packing is for tensors that seem to be in another order than --packed says.
	Packing
	// AxisOrder is for an array that seems to need --batch-last.
	AxisOrder
	// Other is for all the rest.
	Other
)

// List holds a run's warnings. It is not safe for concurrent use.
type List struct {
	files [Other + 1][]string
	items call.Warnings
}

// Add notes a warning about a file.
func (l *List) Add(topic Topic, format string, args ...any) {
	l.files[topic] = append(l.files[topic], fmt.Sprintf(format, args...))
}

// Items returns the Options.Warn for a chunk that starts at the item first.
func (l *List) Items(first int) func(spd.Warning) { return l.items.From(first) }

// Inform returns an adviser that knows the warnings about items.
func (l *List) Inform(adviser call.Adviser) call.Adviser { return adviser.Knowing(&l.items) }

// About returns a line to print for each warning on one topic.
func (l *List) About(topic Topic) []string { return prefixed(l.files[topic]) }

// All returns a line to print for each warning: those about files, and then those about items.
func (l *List) All(adviser call.Adviser) []string {
	return prefixed(append(slices.Concat(l.files[:]...), adviser.Warnings(&l.items)...))
}

func prefixed(texts []string) (lines []string) {
	for _, text := range texts {
		lines = append(lines, "warning: "+text)
	}
	return lines
}
