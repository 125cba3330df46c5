//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// negligibleTerm is the fraction of a function's scale below which a pole's elements, which decay away
// from the diagonal, are dropped. It is far below ε because they can grow again by the root of the spread.
const negligibleTerm = 0x1p-80

// Evaluate follows the method that poles.go describes.
func (s *single) Evaluate(f tile.Function, dst, spectrum, a tile.Tile, limit float64) {
	b, ok := s.evaluate(f, &dst, &a, limit)
	if !ok {
		b[tile.Spread] = math.NaN()
	}
	spectrum.Set(0, b[:])
}

// evaluate finds f(T) as scale·(shift·I + F), so that only F goes through the reflectors.
func (s *single) evaluate(f tile.Function, dst, a *tile.Tile, limit float64) (b bounds, ok bool) {
	reflectors, unit := s.reduce(a)
	if math.IsNaN(unit) {
		return b, false
	}
	for i := range s.n {
		s.d[i] *= unit
		s.e[i] *= unit
	}
	// The spare row is for Horner's scheme to read.
	result := s.matrix(resultBuffer, s.padded+1, s.padded)
	scale := 1.0
	shift := 0.0
	if f == tile.Exponential {
		var centre float64
		var degree int
		centre, b[tile.Spread], degree, ok = exponentialBounds(s.d, s.e, limit)
		if !ok {
			return b, false
		}
		s.sumTaylor(&result, centre, degree)
		scale = math.Exp(centre)
	} else {
		b, ok = positiveBounds(s.d, s.e, s.work, s.floats(smallBuffer, s.n), limit)
		if !ok {
			return b, false
		}
		shift = s.sumPoles(&result, f, &b)
	}
	if f == tile.LogNorm {
		dst.Data[0] = s.upperNorm(&result, shift)
		return b, true
	}

	shift = s.removeMeanDiagonal(&result, shift)
	s.reflectBothSides(&result, &reflectors)
	for i := range s.n {
		result.Data[i*result.RowStep+i] += shift
	}
	s.asm.mirrorBlocks[1](&result.Data[0], 8*result.RowStep, s.padded)
	if scale != 1 {
		s.asm.scaleRows(&result.Data[0], &result.Data[0], 8*result.RowStep, 8*result.RowStep, s.n, s.padded, scale)
	}
	s.mustBeSquare(dst)
	s.copy(*dst, result.Block(0, 0, s.n, s.n))
	return b, true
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

// sumPoles sets the upper triangle of dst to the poles' terms, and returns the rule's constant.
func (s *single) sumPoles(dst *tile.Tile, f tile.Function, b *bounds) (constant float64) {
	r, gain := ruleFor(f, b)
	count := len(r.shifts)
	top := b[tile.Top]
	step := s.roundUp(count)
	size := (s.padded + 1) * step
	memory := s.floats(stackBuffer, 2*step+2*size)
	shifts, weights := memory[:step], memory[step:2*step]
	ratios, diagonals := memory[2*step:][:size], memory[2*step+size:]
	for k := range step {
		shifts[k], weights[k] = top, 0
		if k < count {
			shifts[k], weights[k] = r.shifts[k]*top, r.weights[k]*gain
		}
	}
	clear(ratios[:step])
	ratios = ratios[step:]
	clear(ratios[s.n*step:])
	clear(diagonals[s.n*step:])
	s.asm.factorPoles(&ratios[0], &diagonals[0], &shifts[0], &weights[0], &s.d[0], &s.e[0], 8*step, s.n)

	clear(dst.Data)
	for j := 0; j < s.n; j += s.width {
		s.poll()
		last := j + s.width - 1
		// The poles of least weight come first.
		for k := 0; k < count; k += 8 {
			s.asm.sumPoles[min(count-k, 8)/4](&dst.Data[last*dst.RowStep+j], &ratios[last*step+k], &diagonals[last*step+k],
				8*dst.RowStep, 8*step, s.vectorsIn(j), negligibleTerm*gain/top)
		}
	}
	return r.constant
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
	clear(dst.Data)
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
	diagonal := 0.0
	for i := range s.n {
		x := &f.Data[i*f.RowStep+i]
		diagonal += (*x + shift) * (*x + shift)
		*x = 0
	}
	columns := s.floats(smallBuffer, s.padded)
	for j := 0; j < s.n; j += s.width {
		strip := stream{f.Data[j:], f.RowStep, 0}
		walkStreams(s.asm.reduce[tile.Dot], stream{data: columns[j:]}, strip, strip, j+s.width, 1)
	}
	return math.Sqrt(diagonal + 2*tile.Sum(columns))
}
