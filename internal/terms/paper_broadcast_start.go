package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// flatSearch finds broadcast's start. It minimises the objective in C's frame, over floor·I ⪯ Y ⪯ I,
// by Euclidean projected gradient steps; the projection clips Y's eigenvalues.
//
// A trial that fails Armijo's test halves the step. One that passes sets the next step to that of
// Barzilai and Borwein, ‖Δ‖²/⟨Δ, Δ∇⟩, or makes it four times as long if the curvature is not positive.
// A lane stops when its move is negligible or no longer leads downhill.
type flatSearch struct {
	*geom.Workspace
	lambda float64
	noises [2]tile.Tile // Σ₁ and Σ₂ in C's frame
	floor  tile.Tile
}

const maxFlatSteps = 3000

// evaluate writes the value and the Euclidean gradient at y.
func (f *flatSearch) evaluate(value, gradient, y tile.Tile) {
	defer f.Rewind(f.Mark())
	sum, inverse, logDet := f.Matrix(), f.Matrix(), f.Scalars()
	clear(value.Data)
	f.Apply(tile.Copy, gradient, f.Constant(0))
	for k, weight := range [2]float64{-1, f.lambda} {
		f.Map(tile.Add, sum, y, f.noises[k])
		f.Cholesky(sum, logDet)
		f.LogDet(logDet, sum)
		f.Inverse(inverse, sum)
		f.Map(tile.AddMul, value, logDet, f.Constant(weight))
		f.Map(tile.AddMul, gradient, inverse, f.Constant(weight))
	}
}

func (f *flatSearch) project(y tile.Tile) {
	defer f.Rewind(f.Mark())
	values, vectors := f.Row(), f.Matrix()
	f.Eigen(values, vectors, y)
	for lane := range f.Count {
		for i := range f.N {
			value := values.At(lane, 0, i)
			*value = clamp(*value, f.floor.Data[lane], 1)
		}
	}
	f.Compose(y, vectors, values)
}

// run returns the point found, in a new tile. searching is scratch.
func (f *flatSearch) run(searching []bool) tile.Tile {
	y, gradient, trial, trialGradient, move := f.Matrix(), f.Matrix(), f.Matrix(), f.Matrix(), f.Matrix()
	// steps holds minus each lane's step length.
	value, trialValue, steps, accepted := f.Scalars(), f.Scalars(), f.Scalars(), f.Scalars()
	squares, before, after, values := f.Scalars(), f.Scalars(), f.Scalars(), f.Row()

	// At the floor, a direction that should vanish adds about 1e-9 to the residual.
	f.floor = f.Scalars()
	f.Eigen(values, tile.Tile{}, f.noises[0])
	f.FoldRow(tile.Min, f.floor, values)
	for lane := range searching {
		scale := clamp(f.floor.Data[lane], 1e-6, 1)
		f.floor.Data[lane] = 1e-9 * scale / f.lambda
		steps.Data[lane] = -scale * scale
		searching[lane] = true
	}
	// Without bounds, the minimiser is (Σ₂ − λΣ₁)/(λ − 1).
	f.Scale(y, 1/(f.lambda-1), f.noises[1])
	f.Map(tile.AddMul, y, f.noises[0], f.Constant(-f.lambda/(f.lambda-1)))
	f.project(y)
	f.evaluate(value, gradient, y)

	for step := 0; step < maxFlatSteps && slices.Contains(searching, true); step++ {
		f.Apply(tile.Copy, trial, y)
		f.Map(tile.AddMul, trial, gradient, steps)
		f.project(trial)
		f.evaluate(trialValue, trialGradient, trial)
		f.Map(tile.Sub, move, trial, y)
		f.Inner(squares, move, move)
		f.Inner(before, move, gradient)
		f.Inner(after, move, trialGradient)
		clear(accepted.Data)
		for lane := range searching {
			slope, curvature := before.Data[lane], after.Data[lane]-before.Data[lane]
			rounding := 1e-13 * (math.Abs(value.Data[lane]) + float64(f.N))
			searching[lane] = searching[lane] && squares.Data[lane] > 1e-26 && slope < 0
			if !searching[lane] {
				continue
			}
			if !(trialValue.Data[lane] <= value.Data[lane]+1e-4*slope+rounding) {
				steps.Data[lane] /= 2
				continue
			}
			accepted.Data[lane] = 1
			value.Data[lane] = trialValue.Data[lane]
			steps.Data[lane] *= 4
			if curvature > 0 {
				steps.Data[lane] = -squares.Data[lane] / curvature
			}
		}
		f.Map(tile.Where, y, trial, accepted)
		f.Map(tile.Where, gradient, trialGradient, accepted)
	}
	return y
}
