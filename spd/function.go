package spd

import (
	"context"
	"math"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

var (
	logOperation = operation{
		roles: []role{positiveRole}, bounded: true,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			w.Logarithm(dst, in[0].Matrix, in[0].Verdicts)
			w.NoteRoundedMatrix(&in[0])
		},
	}
	expOperation = operation{
		roles:   []role{symmetricRole},
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.Exponential(dst, in[0].Matrix) },
	}
	inverseOperation = operation{
		roles:   []role{factorRole},
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.Inverse(dst, in[0].Matrix) },
	}
	logDetOperation = operation{
		roles: []role{factorRole}, result: scalarForm, bounded: true, embedded: 2,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.LogDet(dst, in[0].Matrix) },
	}
	eigenvaluesOperation = operation{
		roles: []role{positiveRole}, result: spectrumForm, decomposes: true,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			var indefinite [maxLanes]geom.Verdict
			w.Eigenvalues(dst, in[0].Matrix, indefinite[:])
		},
	}
	eigenOperation = operation{
		roles: []role{symmetricRole}, result: eigenForm, decomposes: true,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			w.Eigensystem(dst.Block(0, 0, 1, w.N), dst.Block(1, 0, w.N, w.N), in[0].Matrix)
		},
		complex: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.ComplexEigensystem(dst, in[0].Matrix) },
	}
)

// Log sets dst to the matrix logarithm of each matrix in a.
func Log(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return logOperation.run(ctx, dst, opts, a)
}

// Exp sets dst to the matrix exponential of each symmetric matrix in a.
func Exp(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return expOperation.run(ctx, dst, opts, a)
}

// Sqrt sets dst to the semidefinite square root of each semidefinite matrix in a.
func Sqrt(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return Pow(ctx, dst, a, 0.5, opts)
}

// InvSqrt sets dst to the inverse of the square root of each matrix in a.
func InvSqrt(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return Pow(ctx, dst, a, -0.5, opts)
}

// Pow sets dst to the power p of each matrix in a, which may be singular if p is positive.
func Pow(ctx context.Context, dst *Array, a Array, p float64, opts *Options) error {
	op, err := powOperation(p)
	if err != nil {
		return err
	}
	return op.run(ctx, dst, opts, a)
}

func powOperation(p float64) (*operation, error) {
	switch p {
	case 0.5:
		return sqrtOperation, nil
	case -0.5:
		return invSqrtOperation, nil
	}
	return newPow(p), requireFinite("p", p)
}

var sqrtOperation, invSqrtOperation = newPow(0.5), newPow(-0.5)

// newPow returns the operation a^p. Only the two square roots can avoid an eigendecomposition.
func newPow(p float64) *operation {
	root := math.Abs(p) == 0.5
	return &operation{
		roles: logOperation.roles, decomposes: !root, bounded: root,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			if p > 0 {
				w.SemidefinitePower(dst, in[0].Matrix, p, in[0].Verdicts)
				return
			}
			w.Power(dst, in[0].Matrix, p, in[0].Verdicts)
			w.NoteRoundedMatrix(&in[0])
		},
	}
}

// Inverse sets dst to the inverse of each matrix in a.
func Inverse(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return inverseOperation.run(ctx, dst, opts, a)
}

// LogDet sets dst to the log of the determinant of each matrix in a.
func LogDet(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return logDetOperation.run(ctx, dst, opts, a)
}

// Eigenvalues sets dst to the ascending eigenvalues of each symmetric matrix in
// a, which need not be positive definite. Where it is, even the smallest keep
// their relative accuracy.
func Eigenvalues(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return eigenvaluesOperation.run(ctx, dst, opts, a)
}

// Eigen sets dst to an (n+1)×n item for each symmetric matrix in a. Its first row holds the
// ascending eigenvalues, and below each is its eigenvector, of length 1. If a is complex
// so is the item, and the eigenvalues have no imaginary part.
func Eigen(ctx context.Context, dst *Array, a Array, opts *Options) error {
	return eigenOperation.run(ctx, dst, opts, a)
}

func requireFinite(name string, x float64) error {
	if !tile.Finite(x) {
		return fault.Setting.Errorf("%s must be a finite number, but is %g", name, x)
	}
	return nil
}
