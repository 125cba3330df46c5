package main

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/spdopt/spdopt/spd"
)

const (
	singleEpsilon = 0x1p-23
	// singleOffset allows for samples that were rounded while their offset was this many times their spread.
	singleOffset = 200
)

// singleNoise is the eigenvalue, at unit diagonal, that rounding to float32 can make of a zero.
func singleNoise(n int, signals bool) float64 {
	if signals {
		return float64(n) * (singleOffset * singleEpsilon) * (singleOffset * singleEpsilon)
	}
	return float64(n) * singleEpsilon
}

// discountRounding takes from the ranks the eigenvalues that a float32 input cannot tell from zero.
func (c *checker) discountRounding(ctx context.Context, matrices spd.Array, found []spd.Diagnosis) error {
	noise, n := singleNoise(c.n, c.signals), c.n
	var doubtful []*spd.Diagnosis
	var scaled []float64
	for k := range found {
		if d := &found[k]; (d.Status == spd.OK || d.Status == spd.NotPositive) && d.Negative == 0 && d.ScaledCondition*noise >= 1 {
			doubtful, scaled = append(doubtful, d), appendUnitDiagonal(scaled, matrices, k, n)
		}
	}
	if doubtful == nil {
		return nil
	}
	var values spd.Array
	if _, err := statusesOf(spd.Eigenvalues(ctx, &values, spd.Array{Data: scaled, Shape: []int{len(doubtful), n, n}, Complex: matrices.Complex}, &c.Options.Options)); err != nil {
		return err
	}
	for k, d := range doubtful {
		rank := n
		for _, value := range values.Data[k*n:][:n] {
			if value <= noise {
				rank--
			}
		}
		if rank < d.Rank {
			d.Status, d.Rank, d.Condition, d.ScaledCondition = spd.NotPositive, rank, math.Inf(1), math.Inf(1)
		}
	}
	return nil
}

// appendUnitDiagonal scales the k-th matrix. It leaves zeros for a channel that has no variance.
func appendUnitDiagonal(dst []float64, matrices spd.Array, k, n int) []float64 {
	a := func(i, j int) complex128 { return element(matrices, (k*n+i)*n+j) }
	for i := range n {
		for j := range n {
			var re, im float64
			if scale := math.Sqrt(real(a(i, i))) * math.Sqrt(real(a(j, j))); scale > 0 {
				sum := a(i, j) + cmplx.Conj(a(j, i))
				re, im = real(sum)/2/scale, imag(sum)/2/scale
			}
			dst = append(dst, re)
			if matrices.Complex {
				dst = append(dst, im)
			}
		}
	}
	return dst
}
