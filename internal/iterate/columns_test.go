package iterate

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// sparseProblem is one graphical lasso that starts at the identity.
type sparseProblem struct {
	Objective  // nil, since columns calls none of the other methods
	covariance *mat.Dense
	lambda     float64
}

func (sparseProblem) Structure() Structure { return Structure{Sparse: true} }
func (sparseProblem) Adopt(_, _ int)       {}
func (sparseProblem) Finish([]float64)     {}
func (sparseProblem) WantsPrecision() bool { return true }

func (p sparseProblem) Stage(_ int, start, _ tile.Tile, status []spd.Status) {
	n, _ := p.covariance.Dims()
	start.Set(0, kit.Flatten(kit.Identity(n)))
	status[0] = spd.OK
}

func (p sparseProblem) Covariance(_ int, dst []float64) { copy(dst, kit.Flatten(p.covariance)) }

func (p sparseProblem) Penalties(_ int, dst, scales []float64) {
	for k := range dst {
		dst[k] = p.lambda * (scales[k/len(scales)] * scales[k%len(scales)])
	}
}

// dualLogDets solves a problem, and returns logdet W after each iteration.
func dualLogDets(t *testing.T, p sparseProblem) (logDets []float64) {
	n, _ := p.covariance.Dims()
	w := geom.Acquire(kernel.Available()[0], n)
	defer w.Release()

	var running *columns
	solver := &Solver{new: func(e *engine) method {
		running = newColumns(e, e.objective.(Sparse))
		return running
	}}
	out := &Output{
		X:          make([]float64, n*n),
		Status:     make([]spd.Status, 1),
		Iterations: make([]int, 1),
		Objective:  make([]float64, 1),
		Residual:   make([]float64, 1),
		Trace: func(_, _ int, _, _, _ float64) {
			logDets = append(logDets, kit.LogDet(mat.NewDense(n, n, running.lanes[0].dual)))
		},
	}
	settings := &Settings{solver: solver, tolerance: 1e-8, maxIterations: 1000}
	Run(w, p, settings, 1, &fanout.Queue{Context: t.Context(), Total: 1}, out)
	if out.Status[0] != spd.OK {
		t.Fatalf("the solve ended as %s", out.Status[0])
	}
	return logDets
}

// On singular covariances some extrapolations lower the dual. The solver must refuse those.
func TestDualNeverFalls(t *testing.T) {
	rng := kit.Seeded(1)
	for item := range 40 {
		logDets := dualLogDets(t, sparseProblem{covariance: kit.Scatter(kit.Normal(rng, 8, 3)), lambda: 0.01})
		if len(logDets) < 3 {
			t.Fatalf("item %d ended before any extrapolation", item)
		}
		for k := 1; k < len(logDets); k++ {
			fall := logDets[k-1] - logDets[k]
			if math.IsNaN(fall) || fall > 1e-10 {
				t.Errorf("item %d: logdet W fell by %g in iteration %d", item, fall, k)
			}
		}
	}
}
