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
// To warn of something new, send an spd.Warning and give its cause a line in wordings, or call
// Note if it concerns an input and not an item.
type Warnings struct {
	notes  []func(Voice) string
	causes map[spd.Cause]*sightings
}

// sightings is where one cause was seen.
type sightings struct {
	// first holds the lowest items, in order, and more says that there are others.
	first []sighting
	more  bool
}

// sighting is one item, or all of them if that is −1, with its lowest channels or members.
type sighting struct {
	item, count int
	indices     []int
}

// Note adds a warning that words itself. Notes come first, in the order given.
func (w *Warnings) Note(text func(Voice) string) { w.notes = append(w.notes, text) }

// From returns the Options.Warn for a chunk that starts at the item first.
func (w *Warnings) From(first int) func(spd.Warning) {
	return func(warning spd.Warning) {
		if w.causes == nil {
			w.causes = map[spd.Cause]*sightings{}
		}
		if w.causes[warning.Cause] == nil {
			w.causes[warning.Cause] = new(sightings)
		}
		if warning.Item >= 0 {
			warning.Item += first
		}
		w.causes[warning.Cause].add(warning.Item, warning.Index)
	}
}

func (s *sightings) add(item, index int) {
	k, found := slices.BinarySearchFunc(s.first, item, func(a sighting, item int) int { return cmp.Compare(a.item, item) })
	if !found {
		s.first = slices.Insert(s.first, k, sighting{item: item})
	}
	if own := &s.first[k]; index >= 0 {
		if place, found := slices.BinarySearch(own.indices, index); !found {
			own.count++
			// A channel of all the items may come again with every chunk, so all those are kept.
			own.indices = slices.Insert(own.indices, place, index)
			if item >= 0 {
				own.indices = own.indices[:min(own.count, shownIndices)]
			}
		}
	}
	if len(s.first) > shownItems {
		s.first, s.more = s.first[:shownItems], true
	}
}
