package terms

import (
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/spd"
)

var skipBad = &param.Parameter{
	Field: "SkipBad", Flag: "skip-bad", Help: "leave out a group's bad matrices, and name them",
}

// selection is the members of one item that count: those that have weight, less any that are
// skipped as bad. They are numbered from 0 without gaps, and the others are never read again.
type selection struct {
	item, count, skipped int
	// places says where each is in the input. It is empty if none is left out.
	places []int
	// weights has the item's weights as given, or is nil if they are equal. A member's share is its
	// weight over the largest, times unit. Dividing first keeps the sum from overflowing.
	weights       []float64
	largest, unit float64
	absences
}

// place returns the k-th selected member's index in its group.
func (s *selection) place(k int) int {
	if len(s.places) == 0 {
		return k
	}
	return s.places[k]
}

// share returns the k-th selected member's normalised weight, or zero for padding.
func (s *selection) share(k int) float64 {
	switch {
	case k >= s.count:
		return 0
	case s.weights == nil:
		return s.unit
	}
	return s.weights[s.place(k)] / s.largest * s.unit
}

// reset selects the members of an item that have weight.
func (s *selection) reset(spec *Spec, item int) {
	*s = selection{item: item, count: spec.members, places: s.places[:0], absences: absences{absent: s.absent}}
	if spec.weights.data != nil {
		s.weights = spec.weights.data[spec.weights.stretch.Index(item)*s.count:][:s.count]
	}
	if slices.Contains(s.weights, 0) {
		s.keep(func(k int) bool { return s.weights[k] > 0 })
	}
	s.normalise()
}

// keep narrows the selection to the wanted members, of which there must be at least one.
func (s *selection) keep(wanted func(k int) bool) {
	places := s.places[:0]
	for k := range s.count {
		if wanted(k) {
			places = append(places, s.place(k))
		}
	}
	s.places, s.count = places, len(places)
}

// normalise makes the shares sum to 1.
func (s *selection) normalise() {
	s.unit = 1 / float64(s.count)
	if s.weights == nil {
		return
	}
	s.largest = 0
	for k := range s.count {
		s.largest = max(s.largest, s.weights[s.place(k)])
	}
	total := 0.0
	for k := range s.count {
		total += s.weights[s.place(k)] / s.largest
	}
	s.unit = 1 / total
}

// loadMembers loads the selected members, and warns of the bad ones. If they are to be skipped and any
// other is left, it loads the rest again. It returns the verdict on the item.
func (g *group) loadMembers() geom.Verdict {
	g.eachBlock(g.loadBlock)
	g.warnOfRounding()
	var first geom.Verdict
	bad := 0
	cause := spd.BadMember
	if g.skipsBad {
		cause = spd.SkippedMember
	}
	for k, verdict := range g.verdicts[:g.count] {
		if verdict == geom.Sound {
			continue
		}
		first.Note(verdict)
		bad++
		if g.Warn != nil && g.Context.Err() == nil {
			g.Warn(spd.Warning{Cause: cause, Item: g.item, Index: g.place(k)})
		}
	}
	if bad == 0 || bad == g.count || !g.skipsBad {
		return first
	}
	g.skipped = bad
	g.keep(func(k int) bool { return g.verdicts[k] == geom.Sound })
	g.normalise()
	g.eachBlock(g.loadBlock)
	return geom.Sound
}
