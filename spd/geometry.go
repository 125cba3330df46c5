package spd

import (
	"context"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

var (
	innerOperation = operation{
		roles: []role{factorRole, symmetricRole, symmetricRole}, result: scalarForm, embedded: 2,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			w.InnerAt(dst, in[0].Matrix, in[1].Matrix, in[2].Matrix)
		},
	}
	expMapOperation = operation{
		roles:   []role{factorRole, symmetricRole},
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.ExpMap(dst, in[0].Matrix, in[1].Matrix) },
	}
	logMapOperation = operation{
		roles:   []role{factorRole, factorRole},
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.LogMap(dst, in[0].Matrix, in[1].Matrix) },
	}
	geodesicAtOperation = operation{
		roles: []role{factorRole, factorRole, numberRole}, decomposes: true,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			w.GeodesicAt(dst, in[0].Matrix, in[1].Matrix, in[2].Matrix)
		},
	}
	transportOperation = operation{
		roles: []role{factorRole, factorRole, symmetricRole},
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			w.Transport(dst, in[0].Matrix, in[1].Matrix, in[2].Matrix)
		},
	}
	tangentOperation = operation{
		roles: []role{factorRole, whitenerRole}, result: featureForm,
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.Features(geom.Real, dst, in[0].Matrix, &in[1]) },
		complex: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			w.Features(geom.Complex, dst, in[0].Matrix, &in[1])
		},
	}
	untangentOperation = operation{
		roles:   []role{featuresRole, rootRole},
		compute: func(w *geom.Workspace, dst tile.Tile, in *operands) { w.FromFeatures(geom.Real, dst, &in[0], &in[1]) },
		complex: func(w *geom.Workspace, dst tile.Tile, in *operands) {
			w.FromFeatures(geom.Complex, dst, &in[0], &in[1])
		},
	}
)

// Inner sets dst to tr(X⁻¹·U·X⁻¹·V), the inner product at X of the tangent
// vectors U and V.
func Inner(ctx context.Context, dst *Array, x, u, v Array, opts *Options) error {
	return innerOperation.run(ctx, dst, opts, x, u, v)
}

// ExpMap sets dst to X^½·exp(X^−½·V·X^−½)·X^½, the point that the tangent vector
// V leads to from X.
func ExpMap(ctx context.Context, dst *Array, x, v Array, opts *Options) error {
	return expMapOperation.run(ctx, dst, opts, x, v)
}

// LogMap sets dst to X^½·log(X^−½·Y·X^−½)·X^½, the tangent vector at X that leads
// to Y.
func LogMap(ctx context.Context, dst *Array, x, y Array, opts *Options) error {
	return logMapOperation.run(ctx, dst, opts, x, y)
}

// Geodesic sets dst to X^½·(X^−½·Y·X^−½)^t·X^½, which is X at t = 0 and Y at
// t = 1. Any finite t is allowed.
func Geodesic(ctx context.Context, dst *Array, x, y Array, t float64, opts *Options) error {
	op, err := geodesicOperation(t)
	if err != nil {
		return err
	}
	return op.run(ctx, dst, opts, x, y)
}

// GeodesicAt is [Geodesic] for an array of positions t, whose axes are all batch axes.
func GeodesicAt(ctx context.Context, dst *Array, x, y, t Array, opts *Options) error {
	if err := geom.RequireReal("t", t.Complex); err != nil {
		return err
	}
	for _, position := range t.Data {
		if err := requireFinite("t", position); err != nil {
			return err
		}
	}
	return geodesicAtOperation.run(ctx, dst, opts, x, y, t)
}

func geodesicOperation(t float64) (*operation, error) {
	return &operation{
		decomposes: true,
		roles:      logMapOperation.roles,
		compute:    func(w *geom.Workspace, dst tile.Tile, in *operands) { w.Geodesic(dst, in[0].Matrix, in[1].Matrix, t) },
	}, requireFinite("t", t)
}

// Transport sets dst to E·V·Eᵀ with E = (Y·X⁻¹)^½: the tangent vector V at X,
// carried in parallel along the geodesic to Y.
func Transport(ctx context.Context, dst *Array, x, y, v Array, opts *Options) error {
	return transportOperation.run(ctx, dst, opts, x, y, v)
}

// Tangent sets dst to the n(n+1)/2 features of each A at the reference R: the
// upper triangle of log(R^−½·A·R^−½), row by row, with the elements off the
// diagonal times √2. Their norm is the distance from R to A. Those of complex
// matrices are complex.
func Tangent(ctx context.Context, dst *Array, a, reference Array, opts *Options) error {
	return tangentOperation.run(ctx, dst, opts, a, reference)
}

// Untangent sets dst to the matrices whose [Tangent] features are given.
func Untangent(ctx context.Context, dst *Array, features, reference Array, opts *Options) error {
	return untangentOperation.run(ctx, dst, opts, features, reference)
}
