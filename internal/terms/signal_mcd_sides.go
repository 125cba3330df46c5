package terms

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// If nearly half of the samples form a second cluster, the medians lie between the two, and a subset about
// them takes some of each. So two starts are the two ends of the direction that best splits the samples.
// That begins as the direction of least kurtosis. Each turn then points it from the samples on one side to
// those on the other, as in linear discriminant analysis.

const splitTurns = 8

// concentrateSides descends from both ends in each open lane. whole is the Cholesky factor of the
// scatter of all the samples, about their mean.
func (r *mcdSearch) concentrateSides(whole tile.Tile) {
	w := r.w
	defer w.Rewind(w.Mark())
	inverse, fourth := w.Matrix(), w.Matrix()
	w.Invert(inverse, whole)
	w.Identity(fourth)
	r.eachOpen(func(lane int) { r.fourthMoments(fourth, inverse, lane) })
	normals := r.thinnestDirections(fourth, whole)
	moments, white := w.New(r.N, 1, w.Panels), w.New(r.N, 1, w.Panels)
	clear(moments.Data)
	for range splitTurns {
		r.eachOpen(func(lane int) { r.contrastSides(moments, normals, lane) })
		w.Mul(white, inverse, moments, tile.Dense)
		r.normalize(white, white)
		w.Mul(normals, inverse.T(), white, tile.Dense)
	}
	for _, side := range []float64{1, -1} {
		r.eachOpen(func(lane int) {
			defer r.data.Rewind(r.data.Mark())
			positions := r.residuals(normals, lane).Data[:r.signals.Samples]
			floats.ScaleTo(r.subset.Distances, side, positions)
			r.descendFromNearest(lane)
		})
		r.concentrate()
	}
}

// fourthMoments sets a lane's mean to that of all its samples, and its part of dst to their scatter,
// weighted by their squared distances.
func (r *mcdSearch) fourthMoments(dst, whitener tile.Tile, lane int) {
	d, samples := r.data, r.signals.Samples
	defer d.Rewind(d.Mark())
	signal := r.subset.Signal
	centered, lengths := d.New(r.N, signal.Cols, 1), d.New(1, signal.Cols, 1)
	all := tile.Signal{Data: signal.Data, Samples: samples, ChannelStep: signal.RowStep, SampleStep: 1}
	d.PackSignal(centered, all, true)
	for i := range r.center {
		r.center[i] = floats.Sum(r.channel(i)) / float64(samples)
	}
	r.means.Set(lane, r.center)
	r.subset.Measure(whitener.Lane(lane), r.center)
	clear(lengths.Data)
	copy(lengths.Data, r.subset.Distances)
	d.Apply(tile.Sqrt, lengths, lengths)
	d.Map(tile.Times, centered, centered, lengths)
	d.Scatter(dst.Lane(lane), centered, 1/float64(samples), false)
}

// contrastSides sets a lane of moments to the sum of the centred samples, each with the sign of its side.
// Those within half a standard deviation of the middle count for less.
func (r *mcdSearch) contrastSides(moments, normals tile.Tile, lane int) {
	defer r.data.Rewind(r.data.Mark())
	signs := r.residuals(normals, lane).Data[:r.signals.Samples]
	for t, residual := range signs {
		signs[t] = clamp(2*residual, -1, 1)
	}
	total := floats.Sum(signs)
	for i := range r.N {
		*moments.At(lane, i, 0) = floats.Dot(r.channel(i), signs) - total**r.means.At(lane, 0, i)
	}
}
