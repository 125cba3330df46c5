package spd

import (
	"context"
	"maps"
	"slices"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// Metric names a distance between positive definite matrices. The zero value
// means Riemann. The definitions are those of pyRiemann 0.12. Wasserstein also
// takes semidefinite matrices, and Euclid any symmetric ones.
type Metric string

// The metrics. Here u holds the logs of the eigenvalues of A⁻¹B.
const (
	Riemann     Metric = "riemann"      // ‖u‖₂, the affine-invariant distance
	LogEuclid   Metric = "logeuclid"    // ‖log A − log B‖
	LogCholesky Metric = "logchol"      // between Cholesky factors whose diagonals are replaced by their logs
	Wasserstein Metric = "wasserstein"  // √tr(A + B − 2(B^½·A·B^½)^½)
	Stein       Metric = "logdet"       // √(logdet((A+B)/2) − ½·logdet(AB))
	KullbackSym Metric = "kullback_sym" // ½·tr(A⁻¹B + B⁻¹A) − n
	Thompson    Metric = "thompson"     // max |u|
	Euclid      Metric = "euclid"       // ‖A − B‖
)

// Harmonic names a mean, (Σ w·A⁻¹)⁻¹, and no distance.
const Harmonic Metric = "harmonic"

// Metrics returns every metric that has a distance, sorted by name.
func Metrics() []Metric {
	var all []Metric
	for _, name := range slices.Sorted(maps.Keys(geom.Metrics)) {
		all = append(all, Metric(name))
	}
	return all
}

// distanceOperations has an operation for each of geom.Metrics, and for the zero Metric.
var distanceOperations = func() map[Metric]*operation {
	operations := map[Metric]*operation{}
	for name, metric := range geom.Metrics {
		prepared := role{positive: true, prepare: metric.Prepare}
		operations[Metric(name)] = &operation{
			roles:      []role{prepared, prepared},
			result:     scalarForm,
			bounded:    Metric(name) == Riemann,
			decomposes: metric.Decomposes,
			embedded:   metric.Embedded,
			compute:    func(w *geom.Workspace, dst tile.Tile, in *operands) { metric.Compare(w, dst, &in[0], &in[1]) },
		}
	}
	operations[""] = operations[Riemann]
	return operations
}()

func (m Metric) operation() (*operation, error) {
	if op := distanceOperations[m]; op != nil {
		return op, nil
	}
	return nil, fault.Setting.Errorf("unknown metric %q: choose one of %v", m, Metrics())
}

// Distance sets dst to the distance from each matrix in a to its partner in b.
func Distance(ctx context.Context, dst *Array, a, b Array, metric Metric, opts *Options) error {
	op, err := metric.operation()
	if err != nil {
		return err
	}
	return op.run(ctx, dst, opts, a, b)
}
