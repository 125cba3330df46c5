//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// negligibleTerm is the fraction of a function's scale below which a pole's elements, which decay away
// from the diagonal, are dropped. It is far below ε because they can grow again by the root of the spread.
const negligibleTerm = 0x1p-80

// Evaluate follows the method that poles.go describes.
func (s *single) Evaluate(f tile.Function, dst, spectrum, a tile.Tile, limit float64) {
	b, ok := s.evaluate(f, &dst, &a, limit, nil)
	if !ok {
		b[tile.Spread] = math.NaN()
	}
	spectrum.Set(0, b[:])
}

// EvaluateIf implements [tile.Selective].
func (s *single) EvaluateIf(
	f tile.Function, dst, a tile.Tile, limit float64, wanted func([tile.BoundCount]float64) bool,
) bool {
	_, ok := s.evaluate(f, &dst, &a, limit, wanted)
	return ok
}

// evaluate finds f(T) as scale·(shift·I + F), so that only F goes through the reflectors.
// wanted may be nil.
func (s *single) evaluate(
	f tile.Function, dst, a *tile.Tile, limit float64, wanted func([tile.BoundCount]float64) bool,
) (b bounds, ok bool) {
	reflectors, ok := s.reduceUnscaled(a)
	if !ok {
		return b, false
	}
	// The spare row is for Horner's scheme to read.
	result := s.matrix(resultBuffer, s.padded+1, s.padded)
	scale := 1.0
	shift := 0.0
	if f == tile.Exponential {
		var centre float64
		var degree int
		centre, b[tile.Spread], degree, ok = exponentialBounds(s.d, s.e, limit)
		if !ok || wanted != nil && !wanted(b) {
			return b, false
		}
		s.sumTaylor(&result, centre, degree)
		scale = math.Exp(centre)
	} else {
		b, ok = positiveBounds(s.d, s.e, s.work, s.floats(smallBuffer, s.n), limit)
		if !ok || wanted != nil && !wanted(b) {
			return b, false
		}
		r, gain := ruleFor(f, &b)
		s.sumPoles(&result, r.shifts, r.weights, b[tile.Top], gain)
		shift = r.constant
	}
	if f == tile.LogNorm {
		dst.Data[0] = s.upperNorm(&result, shift)
		return b, true
	}
	s.restoreFunction(dst, &result, &reflectors, shift, scale)
	return b, true
}

// EvaluateRational implements tile.RationalEvaluator.
func (s *single) EvaluateRational(f *tile.Rational, dst, spectrum, a tile.Tile) {
	var b bounds
	reflectors, ok := s.reduceUnscaled(&a)
	if ok {
		b, ok = positiveBounds(s.d, s.e, s.work, s.floats(smallBuffer, s.n), math.MaxFloat64)
	}
	if ok {
		result := s.matrix(resultBuffer, s.padded+1, s.padded)
		s.sumPoles(&result, f.Shifts, f.Weights, 1, 1)
		s.timesTridiagonal(&result, f.Slope)
		s.restoreFunction(&dst, &result, &reflectors, f.Constant, 1)
	} else {
		b[tile.Spread] = math.NaN()
	}
	spectrum.Set(0, b[:])
}

// timesTridiagonal replaces the upper triangle of F, a function of T, with that of T·(F + shift·I).
func (s *single) timesTridiagonal(f *tile.Tile, shift float64) {
	for i := range s.n {
		at := i*f.RowStep + i
		f.Data[at] += shift
		if i+1 < s.n {
			f.Data[at+f.RowStep] = f.Data[at+1] // The product's diagonal reads the element below.
		}
	}
	zeros := s.floats(smallBuffer, s.n*s.width)
	clear(zeros)
	for j := 0; j < s.n; j += s.width {
		s.asm.hornerStep(&f.Data[j], &zeros[0], &s.d[0], &s.e[0], 8*f.RowStep, min(j+s.width, s.n), 0)
	}
}

// reduceUnscaled is reduce, with the tridiagonal in a's own units. It fails if a is not finite.
func (s *single) reduceUnscaled(a *tile.Tile) (reflectors tile.Tile, ok bool) {
	reflectors, unit := s.reduce(a)
	for i := range s.n {
		s.d[i] *= unit
		s.e[i] *= unit
	}
	return reflectors, !math.IsNaN(unit)
}

// restoreFunction sets dst to scale·(shift·I + Q·F·Qᵀ), given F's upper triangle in result.
func (s *single) restoreFunction(dst, result, reflectors *tile.Tile, shift, scale float64) {
	shift = s.removeMeanDiagonal(result, shift)
	s.reflectBothSides(result, reflectors)
	for i := range s.n {
		result.Data[i*result.RowStep+i] += shift
	}
	s.mirror(result.Block(0, 0, s.padded, s.padded), fromUpper)
	if scale != 1 {
		s.asm.scaleRows(&result.Data[0], &result.Data[0], 8*result.RowStep, 8*result.RowStep, s.n, s.padded, scale)
	}
	s.mustBeSquare(dst)
	s.copy(*dst, result.Block(0, 0, s.n, s.n))
}

// removeMeanDiagonal moves the mean of f's diagonal into the shift, where no reflector magnifies its rounding.
func (s *single) removeMeanDiagonal(f *tile.Tile, shift float64) float64 {
	mean := 0.0
	for i := range s.n {
		mean += f.Data[i*f.RowStep+i]
	}
	mean /= float64(s.n)
	for i := range s.n {
		f.Data[i*f.RowStep+i] -= mean
	}
	return shift + mean
}

// sumPoles sets the upper triangle of dst to the poles' terms, with the shifts times top and the weights times gain.
func (s *single) sumPoles(dst *tile.Tile, poleShifts, poleWeights []float64, top, gain float64) {
	count := len(poleShifts)
	step := s.roundUp(count)
	size := (s.padded + 1) * step
	memory := s.floats(stackBuffer, 2*step+2*size)
	shifts, weights := memory[:step], memory[step:2*step]
	ratios, diagonals := memory[2*step:][:size], memory[2*step+size:]
	for k := range step {
		shifts[k], weights[k] = top, 0
		if k < count {
			shifts[k], weights[k] = poleShifts[k]*top, poleWeights[k]*gain
		}
	}
	clear(ratios[:step])
	ratios = ratios[step:]
	clear(ratios[s.n*step:])
	clear(diagonals[s.n*step:])
	s.asm.factorPoles(&ratios[0], &diagonals[0], &shifts[0], &weights[0], &s.d[0], &s.e[0], 8*step, s.n)

	terms := poleTerms{*dst, ratios, diagonals, count, step, negligibleTerm * gain / top}
	s.clear(*dst)
	if s.workers > 1 {
		s.sharePanels(s.sharers(s.panelsIn(s.n)), terms.add)
	} else {
		terms.add(s, allPanels)
	}
}

// poleTerms is the factored poles of a sum. Their rows are step apart, and have count poles.
type poleTerms struct {
	sum               tile.Tile
	ratios, diagonals []float64
	count, step       int
	negligible        float64
}

// add adds the terms to some panels of the sum's upper triangle.
func (t poleTerms) add(s *single, panels panelSet) {
	for left := panels.first * s.panelCols; left < s.n; left += panels.stride * s.panelCols {
		s.poll()
		for j := left; j < min(left+s.panelCols, s.n); j += s.width {
			last := j + s.width - 1
			// The poles of least weight come first.
			for k := 0; k < t.count; k += 8 {
				at := last*t.step + k
				s.asm.sumPoles[min(t.count-k, 8)/4](&t.sum.Data[last*t.sum.RowStep+j], &t.ratios[at], &t.diagonals[at],
					8*t.sum.RowStep, 8*t.step, s.vectorsIn(j), t.negligible)
			}
		}
	}
}

// sumTaylor is Horner's scheme in T − centre·I, on a vector of columns at a time. Each step
// reaches one row further from the diagonal.
func (s *single) sumTaylor(dst *tile.Tile, centre float64, degree int) {
	n, width := s.n, s.width
	for i := range s.d {
		s.d[i] -= centre
	}
	identity := s.floats(smallBuffer, (width+2*len(taylor))*width)
	clear(identity)
	for k := range width {
		identity[(degree+k)*width+k] = 1
	}
	s.clear(*dst)
	for j := 0; j < n; j += width {
		for reach := range degree + 1 {
			top := max(j-reach, 0)
			bottom := min(j+width+reach, n)
			s.asm.hornerStep(&dst.Data[top*dst.RowStep+j], &identity[(degree+top-j)*width], &s.d[top], &s.e[top],
				8*dst.RowStep, bottom-top, taylor[degree-reach].coefficient)
		}
	}
}

// upperNorm returns the norm of shift·I + F, given F's upper triangle with zeros below.
func (s *single) upperNorm(f *tile.Tile, shift float64) float64 {
	squares := s.work
	for i := range squares {
		x := &f.Data[i*f.RowStep+i]
		squares[i] = (*x + shift) * (*x + shift)
		*x = 0
	}
	columns := s.floats(smallBuffer, s.padded)
	for j := 0; j < s.n; j += s.width {
		strip := stream{f.Data[j:], f.RowStep, 0}
		walkStreams(s.asm.reduce[tile.Dot], stream{data: columns[j:]}, strip, strip, j+s.width, 1)
	}
	// A plain sum of a thousand nearly equal terms rounds the same way each time, and would miss 1e-12.
	return math.Sqrt(floats.SumCompensated(squares) + 2*floats.SumCompensated(columns))
}
