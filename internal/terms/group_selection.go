package terms

import (
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/spd"
)

var skipBad = &param.Parameter{Field: "SkipBad", Flag: "skip-bad", Help: "leave out a group's bad matrices, and name them"}

// selection is the members of one item that count: those that have weight, less any that are
// skipped as bad. They are numbered from 0 without gaps, and the others are never read again.
type selection struct {
	item, count, skipped int
	// places says where each is in the input. It is empty if none is left out.
	places []int
	// A member's share is its weight over the largest, times unit. ownWeights may be nil.
	ownWeights    []float64
	largest, unit float64
}

func (s *selection) place(k int) int {
	if len(s.places) == 0 {
		return k
	}
	return s.places[k]
}

func (s *selection) share(k int) float64 {
	switch {
	case k >= s.count:
		return 0
	case s.ownWeights == nil:
		return s.unit
	}
	return s.ownWeights[s.place(k)] / s.largest * s.unit
}

// reset selects the members of an item that have weight.
func (s *selection) reset(spec *Spec, item int) {
	*s = selection{item: item, count: spec.members, places: s.places[:0]}
	if spec.weights.data != nil {
		s.ownWeights = spec.weights.data[spec.weights.stretch.Index(item)*s.count:][:s.count]
	}
	if slices.Contains(s.ownWeights, 0) {
		s.keep(func(k int) bool { return s.ownWeights[k] > 0 })
	}
	s.normalise()
}

// keep narrows the selection, to at least one member.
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
	if s.ownWeights == nil {
		return
	}
	s.largest = 0
	for k := range s.count {
		s.largest = max(s.largest, s.ownWeights[s.place(k)])
	}
	total := 0.0
	for k := range s.count {
		total += s.ownWeights[s.place(k)] / s.largest
	}
	s.unit = 1 / total
}

// admit loads the selected members, and names the bad ones. If they are to be skipped and any
// other is left, it loads the rest again. It returns the verdict on the item.
func (g *group) admit() geom.Verdict {
	g.eachBlock(g.loadBlock)
	var first geom.Verdict
	bad, cause := 0, spd.BadMember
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
