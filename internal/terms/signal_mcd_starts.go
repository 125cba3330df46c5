package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// The first start of the search for mcd is one of those of Hubert, Rousseeuw and Verdonck's deterministic
// MCD (2012). The scatter of the samples' directions gives axes, their medians and spreads along those give
// distances, and the nearest samples are kept. The channels are first divided by their spreads, so their
// units do not matter. Stretches of time are further starts, since artefacts and volatile periods come in runs.

// stretches returns how many stretches of time are tried. With few channels a start costs little.
func (r *mcdSearch) stretches() int { return min(max(40/r.N, 2), 8) }

// leastAxisSpread stands in for a smaller spread along an axis, which may be only rounding.
const leastAxisSpread = 1e-6

// findSpreads sets a lane's spreads. It closes the lane if a channel has one value in a whole subset,
// and the problem then has no minimum.
func (r *mcdSearch) findSpreads(lane int) {
	for i := range r.N {
		channel := r.channel(i)
		spread := r.spreadOf(channel)
		if spread == 0 {
			zeros := floats.Count(func(x float64) bool { return x == 0 }, channel)
			if zeros >= r.Kept && !r.mayHaveMinimum(r.N-1) {
				r.lanes[lane].open = false
			}
			spread = floats.Norm(channel, 1) / float64(len(channel))
		}
		if spread == 0 {
			spread = 1
		}
		*r.spreads.At(lane, 0, i) = spread
	}
}

// spreadOf returns the median magnitude of a value for each sample. It overwrites the subset's distances.
func (r *mcdSearch) spreadOf(values []float64) float64 {
	magnitudes := r.subset.Distances
	for t, x := range values {
		magnitudes[t] = math.Abs(x)
	}
	return r.data.Median(magnitudes, nil)
}

// standardize returns a new tile with a lane's channels divided by their spreads.
func (r *mcdSearch) standardize(lane int) tile.Tile {
	d, signal := r.data, r.subset.Signal
	z := d.New(r.N, signal.Cols, 1)
	for i := range r.N {
		d.Scale(z.Block(i, 0, 1, z.Cols), 1 / *r.spreads.At(lane, 0, i), signal.Block(i, 0, 1, z.Cols))
	}
	return z
}

// keepCentral makes each open lane's subset the samples that are nearest along robust axes.
func (r *mcdSearch) keepCentral() {
	w, d := r.w, r.data
	defer w.Rewind(w.Mark())
	scatters, axes := w.Matrix(), w.Matrix()
	w.Identity(scatters)
	r.eachOpen(func(lane int) {
		defer d.Rewind(d.Mark())
		z := r.standardize(lane)
		// Give each sample the length 1, unless it is about zero.
		lengths := d.Powers(z)
		d.Map(tile.Add, lengths, lengths, d.Constant(tile.Epsilon))
		d.Apply(tile.Sqrt, lengths, lengths)
		d.Map(tile.Over, z, z, lengths)
		d.Scatter(scatters.Lane(lane), z, 1/float64(r.signals.Samples), false)
	})
	w.Eigen(w.Row(), axes, scatters)
	r.eachOpen(func(lane int) {
		defer d.Rewind(d.Mark())
		z := r.standardize(lane)
		projected := d.New(r.N, z.Cols, 1)
		d.Mul(projected, axes.Lane(lane).T(), z, tile.Dense)
		for i := range r.N {
			row := projected.Block(i, 0, 1, z.Cols)
			values := row.Data[:r.signals.Samples]
			if r.movesCenter() {
				d.Map(tile.Sub, row, row, d.Constant(d.Median(values, nil)))
			}
			d.Scale(row, 1/max(r.spreadOf(values), leastAxisSpread), row)
		}
		copy(r.subset.Distances, d.Powers(projected).Data)
		r.descendFromNearest(lane)
	})
}

// keepStretch makes the subset a run of samples, which may wrap around the end.
func (r *mcdSearch) keepStretch(lane, stretch int) {
	samples := r.signals.Samples
	first := float64(stretch * samples / r.stretches())
	for t, time := range r.timesOf(r.subset.Signal) {
		if time < first {
			time += float64(samples)
		}
		r.subset.Distances[t] = time
	}
	r.descendFromNearest(lane)
}

// descendFromNearest starts a lane's descent at the samples whose Distances are least.
func (r *mcdSearch) descendFromNearest(lane int) {
	r.subset.KeepNearest()
	r.lanes[lane].descending = true
}
