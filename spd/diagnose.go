package spd

import (
	"context"
	"errors"
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// Diagnosis says whether a matrix is fit for use, and if not, why. Only Status
// is set for a matrix that is not finite or not symmetric.
type Diagnosis struct {
	Status Status
	// Rank counts the eigenvalues that are positive to working precision, and
	// Negative those below −1e-5, both at unit diagonal.
	Rank, Negative int
	// Condition is the ratio of the extreme eigenvalues, and ScaledCondition that
	// ratio at unit diagonal, which is what limits accuracy. Both are +Inf unless
	// the matrix is positive definite.
	Condition, ScaledCondition float64
}

// scaledEigenvaluesOperation finds the eigenvalues at unit diagonal.
var scaledEigenvaluesOperation = operation{
	roles: []role{positiveRole}, result: spectrumForm, decomposes: true,
	compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
		defer w.Rewind(w.Mark())
		var indefinite [maxLanes]geom.Verdict
		scaled := w.Matrix()
		w.UnitDiagonal(scaled, w.Row(), in[0].Matrix)
		w.Eigenvalues(dst, scaled, indefinite[:])
	},
}

// Diagnose examines each matrix in a. Bad items are its result, not an error.
func Diagnose(ctx context.Context, a Array, opts *Options) ([]Diagnosis, error) {
	var logDets, plain, scaled Array
	var bad, ignored *ItemError
	if err := LogDet(ctx, &logDets, a, opts); err != nil && !errors.As(err, &bad) {
		return nil, err
	}
	if err := eigenvaluesOperation.run(ctx, &plain, opts, a); err != nil && !errors.As(err, &ignored) {
		return nil, err
	}
	if err := scaledEigenvaluesOperation.run(ctx, &scaled, opts, a); err != nil && !errors.As(err, &ignored) {
		return nil, err
	}

	n := a.Shape[len(a.Shape)-1]
	found := make([]Diagnosis, len(logDets.Data))
	for item := range found {
		d := &found[item]
		values := scaled.Data[item*n:][:n]
		if bad != nil {
			d.Status = bad.Status[item]
		}
		for _, value := range values {
			if value > geom.SingularBelow(n*a.field().Parts()) {
				d.Rank++
			} else if value < -geom.InputRounding {
				d.Negative++
			}
		}
		switch d.Status {
		case OK:
			d.Condition = plain.Data[item*n+n-1] / plain.Data[item*n]
			d.ScaledCondition = values[n-1] / values[0]
		case NotPositive:
			d.Rank = min(d.Rank, n-1)
			d.Condition, d.ScaledCondition = math.Inf(1), math.Inf(1)
		}
	}
	return found, nil
}
