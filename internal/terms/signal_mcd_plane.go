package terms

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// If a whole subset lies in a hyperplane, mcd may have no minimum. With few samples for each channel,
// concentration steps can miss that, since the hyperplane is only one direction among many. So a last start
// looks along one direction alone, and turns it toward the samples that are nearly in its plane.
//
// Let S be the scatter of all the samples, and rₜ = bᵀ(xₜ − μ) for a normal with bᵀSb = 1. A turn weighs the
// samples by 1/(rₜ² + the median r²), moves μ to their mean, and takes one step of inverse iteration with their
// scatter W: b becomes a multiple of W⁻¹Sb.

const (
	planeTurns = 12
	// A plane is worth concentration steps if the median r² is below flatMedian. For Gaussian samples and
	// a random normal, it is 0.45.
	flatMedian = 1e-3
)

// keepFlattest starts a descent in each open lane that seems to have a plane, from the samples nearest to
// that. whole is the Cholesky factor of S.
func (r *mcdSearch) keepFlattest(whole tile.Tile) {
	w := r.w
	defer w.Rewind(w.Mark())
	normals := r.thinnestDirections(r.best, whole)
	w.Apply(tile.Copy, r.means, r.centers.staged)
	turning := make([]bool, w.Count)
	r.eachOpen(func(lane int) { turning[lane] = true })
	for turn := 0; ; turn++ {
		r.eachOpen(func(lane int) {
			if !turning[lane] {
				return
			}
			defer r.data.Rewind(r.data.Mark())
			squares := r.residuals(normals, lane)
			r.data.Map(tile.Times, squares, squares, squares)
			median := r.data.Median(squares.Data[:r.signals.Samples], nil)
			// Once the plane is exact, W is too nearly singular for another turn.
			turning[lane] = turn < planeTurns && median > 1e4*tile.Epsilon
			if turning[lane] {
				r.scatterNearPlane(lane, squares, median)
			} else if median < flatMedian {
				copy(r.subset.Distances, squares.Data)
				r.descendFromNearest(lane)
			}
		})
		if !slices.Contains(turning, true) {
			return
		}
		r.turn(normals, whole)
	}
}

// thinnestDirections returns new columns with the normals along which the scatters have least of S.
func (r *mcdSearch) thinnestDirections(scatters, whole tile.Tile) tile.Tile {
	w := r.w
	normals := w.New(r.N, 1, w.Panels)
	defer w.Rewind(w.Mark())
	whitened, vectors, inverse := w.Matrix(), w.Matrix(), w.Matrix()
	w.Apply(tile.Copy, whitened, scatters)
	w.Whiten(whole, whitened)
	w.Eigensystem(w.Row(), vectors, whitened)
	w.Invert(inverse, whole)
	w.Mul(normals, inverse.T(), vectors.Block(0, 0, r.N, 1), tile.Dense)
	return normals
}

// residuals returns a new row with a lane's rₜ, about its mean.
func (r *mcdSearch) residuals(normals tile.Tile, lane int) tile.Tile {
	d, signal := r.data, r.channelsOf(r.subset.Signal)
	offset := 0.0
	for i := range r.N {
		offset += *normals.At(lane, i, 0) * *r.means.At(lane, 0, i)
	}
	row := d.New(1, signal.Cols, 1)
	d.Mul(row, normals.Lane(lane).T(), signal, tile.Dense)
	d.Map(tile.Sub, row, row, d.Constant(offset))
	return row
}

// scatterNearPlane sets a lane's mean to μ, and its scatter to W + μμᵀ. It overwrites squares.
func (r *mcdSearch) scatterNearPlane(lane int, squares tile.Tile, median float64) {
	d, signal, samples := r.data, r.channelsOf(r.subset.Signal), r.signals.Samples
	weights, weighted := squares, d.New(r.N, signal.Cols, 1)
	d.Map(tile.Add, weights, squares, d.Constant(median))
	d.Map(tile.Over, weights, d.Constant(median), weights)
	mass := floats.Sum(weights.Data[:samples])
	if r.movesCenter() {
		for i := range r.N {
			*r.means.At(lane, 0, i) = floats.Dot(r.channel(i), weights.Data[:samples]) / mass
		}
	}
	d.Apply(tile.Sqrt, weights, weights)
	d.Map(tile.Times, weighted, signal, weights)
	d.Scatter(r.s.scatter.Lane(lane), weighted, 1/mass, false)
}

// turn takes the step of inverse iteration. A lane whose W is singular keeps its normal.
func (r *mcdSearch) turn(normals, whole tile.Tile) {
	w, s := r.w, r.s
	defer w.Rewind(w.Mark())
	factor, inverse := w.Matrix(), w.Matrix()
	next, scratch := w.New(r.N, 1, w.Panels), w.New(r.N, 1, w.Panels)
	w.Map(tile.Times, factor, r.means, r.means.T())
	w.Map(tile.Sub, factor, s.scatter, factor)
	clear(s.singular)
	w.Factor(factor, w.Scalars(), s.singular)
	w.Invert(inverse, factor)

	w.Mul(scratch, whole.T(), normals, tile.Dense)
	w.Mul(next, whole, scratch, tile.Dense)
	w.Mul(scratch, inverse, next, tile.Dense)
	w.Mul(next, inverse.T(), scratch, tile.Dense)

	w.Mul(scratch, whole.T(), next, tile.Dense)
	r.normalize(next, scratch)
	for lane := range r.lanes {
		if s.singular[lane] == geom.Sound {
			normals.CopyLane(lane, &next, lane)
		}
	}
}

// normalize divides each column by the length of the same lane's in by.
func (r *mcdSearch) normalize(columns, by tile.Tile) {
	w := r.w
	defer w.Rewind(w.Mark())
	lengths := w.Scalars()
	w.Reduce(tile.Dot, lengths, by, by)
	w.Apply(tile.Sqrt, lengths, lengths)
	w.Map(tile.Over, columns, columns, lengths)
}
