package call

import (
	"cmp"
	"slices"

	"github.com/spdopt/spdopt/spd"
)

// A warning names this many items, and this many channels or members of each.
const (
	shownItems   = 5
	shownIndices = 10
)

// Warnings collects what a call warns of. Its memory is bounded, and what it keeps does not
// depend on the order of arrival or on the chunks. It is not safe for concurrent use.
//
// To warn of something new, send an spd.Warning and give its cause a line in wordings.
type Warnings struct {
	causes map[spd.Cause]*occurrences
}

// occurrences is where one cause was seen.
type occurrences struct {
	// first has the lowest items, in order, and more says that there are others.
	first []occurrence
	more  bool
}

// occurrence is a cause in one item, or in all of them if item is −1.
type occurrence struct {
	item int
	// count is how many channels or members it concerns, and indices has the lowest of them, in order.
	count   int
	indices []int
}

// From returns the Options.Warn for a chunk that starts at the item first.
func (w *Warnings) From(first int) func(spd.Warning) {
	return func(warning spd.Warning) {
		if w.causes == nil {
			w.causes = map[spd.Cause]*occurrences{}
		}
		if w.causes[warning.Cause] == nil {
			w.causes[warning.Cause] = new(occurrences)
		}
		if warning.Item >= 0 {
			warning.Item += first
		}
		w.causes[warning.Cause].add(warning.Item, warning.Index)
	}
}

// add records a cause in an item. index is that of a channel or a member, or −1 for the whole item.
func (s *occurrences) add(item, index int) {
	byItem := func(o occurrence, item int) int { return cmp.Compare(o.item, item) }
	k, found := slices.BinarySearchFunc(s.first, item, byItem)
	if !found {
		s.first = slices.Insert(s.first, k, occurrence{item: item})
	}
	if index >= 0 {
		s.first[k].addIndex(index)
	}
	if len(s.first) > shownItems {
		s.first = s.first[:shownItems]
		s.more = true
	}
}

func (o *occurrence) addIndex(index int) {
	place, found := slices.BinarySearch(o.indices, index)
	if found {
		return
	}
	o.count++
	o.indices = slices.Insert(o.indices, place, index)
	// A channel of all the items may come again with every chunk, so all those are kept.
	if o.item >= 0 {
		o.indices = o.indices[:min(o.count, shownIndices)]
	}
}
