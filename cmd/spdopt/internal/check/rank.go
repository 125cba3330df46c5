package check

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/spd"
)

const (
	singleEpsilon = geom.SingleEpsilon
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
func discountRounding(ctx context.Context, matrices spd.Array, p plan, diagnoses []spd.Diagnosis,
	options *spd.Options) error {
	noise, n := singleNoise(p.n, p.signals), p.n
	// Only a matrix whose condition number reaches 1/noise can have such an eigenvalue.
	var illConditioned []*spd.Diagnosis
	var scaled []float64
	for k := range diagnoses {
		d := &diagnoses[k]
		semidefinite := (d.Status == spd.OK || d.Status == spd.NotPositive) && d.Negative == 0
		if semidefinite && d.ScaledCondition*noise >= 1 {
			illConditioned = append(illConditioned, d)
			scaled = appendUnitDiagonal(scaled, matrices, k, n)
		}
	}
	if illConditioned == nil {
		return nil
	}
	var values spd.Array
	correlations := spd.Array{Data: scaled, Shape: []int{len(illConditioned), n, n}, Complex: matrices.Complex}
	if _, err := output.StatusesOf(spd.Eigenvalues(ctx, &values, correlations, options)); err != nil {
		return err
	}
	for k, d := range illConditioned {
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
	a := func(i, j int) complex128 { return input.Element(matrices, (k*n+i)*n+j) }
	for i := range n {
		for j := range n {
			var re, im float64
			scale := math.Sqrt(real(a(i, i))) * math.Sqrt(real(a(j, j)))
			if scale > 0 {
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
