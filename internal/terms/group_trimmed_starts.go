package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// A trimmed mean is the mean of the best subset, and descent finds only a subset that suits its
// own mean. So at a minimum, the members' logarithms are searched as flat vectors for other
// subsets, and F is measured at the means of the most promising.

// minGain is the fraction of f + 1 by which a point must be lower to count as better.
const minGain = 1e-11

// improve moves a lane's minimum to a lower point, if it finds one.
func (t *trimming) improve(p *iterate.Point, lane int) (moved bool) {
	t.selectLane(lane)
	if t.trim() == 0 {
		return false
	}
	// The search takes a sample of the members, and leaves out the same fraction of it.
	count := min(t.count, maxSearched)
	scaledTrim := (t.trim()*count + t.count/2) / t.count
	trim := min(max(scaledTrim, 1), count-1)
	if t.search == nil || len(t.search.shares) != count || t.search.trim != trim {
		t.search = newSubsetSearch(t.N, count, trim)
	}
	d := t.data
	defer d.Rewind(d.Mark())
	newPanel := func() tile.Tile { return d.New(t.N, t.N, 1) }
	center, factor, whitener, step := newPanel(), newPanel(), newPanel(), newPanel()
	growth := d.Scalars()
	center.Spread(&p.Factor, lane)
	d.Use(1)
	d.Invert(whitener, center)
	t.point, t.whitener = center.Lane(0), whitener.Lane(0)
	t.sample()

	lowest := p.Smooth.Data[lane] - p.Subtracted.Data[lane] - minGain*(p.Smooth.Data[lane]+1)
	for _, candidate := range t.search.promising() {
		d.Use(1)
		tangent := whitener // The whitener is made anew below.
		clear(tangent.Data)
		tangent.Set(0, t.search.stepTo(candidate.dropped))
		d.Exponential(step, tangent)
		d.Cholesky(step, growth)
		d.MulLower(factor, center, step)
		d.Invert(whitener, factor)
		if !(growth.Data[0] < 1/math.Sqrt(tile.Epsilon)) {
			continue
		}
		t.point = factor.Lane(0)
		value := t.pass(t.measureBlock).value
		value -= t.dropLargest()
		if value < lowest && t.Context.Err() == nil {
			p.Factor.CopyLane(lane, &factor, 0)
			lowest, moved = value, true
		}
	}
	return moved
}

// sample gives the search the members, or as many as it takes, spread over the group.
func (t *trimming) sample() {
	d, s := t.data, t.search
	defer d.Rewind(d.Mark())
	log, count := d.Matrix(), len(s.shares)
	member := func(k int) int {
		// The golden ratio keeps the sample out of step with any period in the group.
		from, to := k*t.count/count, (k+1)*t.count/count
		_, phase := math.Modf(float64(k) * math.Phi)
		return from + int(phase*float64(to-from))
	}
	for first := 0; first < count; first += d.Lanes {
		length := min(d.Lanes, count-first)
		t.logsOf(d, log, length, func(lane int) int { return member(first + lane) })
		for lane := range length {
			log.Get(lane, s.log(first+lane))
			s.shares[first+lane] = t.share(member(first + lane))
		}
	}
	floats.Scale(1/floats.Sum(s.shares), s.shares)
}
