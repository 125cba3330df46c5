package crossval

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// stretchOf returns some samples of the ring, less a fold's centre.
func stretchOf(it *item, f *fold, first, length int) *mat.Dense {
	x := mat.NewDense(it.channels, length, nil)
	x.Apply(func(i, t int, _ float64) float64 { return it.values[i*it.count+(first+t)%it.count] - f.center[i] }, x)
	return x
}

// exactScore has the solver fit each fold to its default tolerance, and scores them on gonum.
func exactScore(t *testing.T, w *worker, it *item, lambda float64) (score float64) {
	t.Helper()
	n, mass := it.channels, 0.0
	for k := range it.folds {
		f := &it.folds[k]
		plan := checked(t, spd.FromMatrices(stretchOf(it, f, f.first, f.training)), "", problems.Problem{
			Lambda: lambda, Target: problems.Identity, Sampling: spd.Sampling{Layout: spd.ChannelsFirst, NoCenter: true},
		})
		if err := w.solve(plan); err != nil || !w.solved.Status[0].Good() {
			t.Fatal(err, w.solved.Status)
		}
		x, heldOut := mat.NewDense(n, n, w.solved.X), stretchOf(it, f, f.from, f.to-f.from)
		inverse, logDet := kit.Power(x, -1), kit.LogDet(x)
		for j, weight := range it.scoreWeights[f.from:f.to] {
			score += weight * (float64(n)*math.Log(mat.Inner(heldOut.ColView(j), inverse, heldOut.ColView(j))) + logDet)
			mass += weight
		}
	}
	return score / mass
}

func TestStepsConvergeToTheSolversFits(t *testing.T) {
	// These have three folds, fewer samples than channels, one lane, and folds that share their copy.
	for _, size := range [][2]int{{2, 3}, {1, 30}, {5, 61}, {12, 9}, {64, 150}, {4, 33001}} {
		x := kit.HeavyTailed(kit.Seeded(size[1]), size[0], size[1])
		for _, backend := range kernel.Available() {
			t.Run(fmt.Sprint(backend, size), func(t *testing.T) {
				w, s := begun(t, x, backend)
				r := newRacer(w.data, w.Spec, w.Problem.Nu, &s.item)
				defer r.lanes.Release()
				e := r.newEntrant()
				r.begin(&e)
				for _, e.lambda = range []float64{2, 0.25} {
					for range 30 {
						r.step(&e, &e)
					}
					kit.Near(t, "the score", e.score, exactScore(t, w, &s.item, e.lambda), 1e-5)
					kit.Near(t, "its doubt", e.doubt, 0, 1e-4)
				}
			})
		}
	}
}

// leastContestedGap returns the least difference between the exact scores of neighbouring, contested λ.
func leastContestedGap(t *testing.T, w *worker, s *search) float64 {
	least := math.Inf(1)
	for point := w.grid.Nearest(leastContested); point < w.grid.Nearest(mostContested); point++ {
		gap := exactScore(t, w, &s.item, w.grid.Lambda(point)) - exactScore(t, w, &s.item, w.grid.Lambda(point+1))
		least = min(least, math.Abs(gap))
	}
	return least
}

func TestARaceEndsAtTheLeastExactScore(t *testing.T) {
	rng := kit.Seeded(3)
	for range 60 {
		n := 2 + rng.IntN(10)
		w, s := begun(t, kit.HeavyTailed(rng, n, n+8+rng.IntN(150)), "")
		if !w.race(s) {
			if gap := leastContestedGap(t, w, s); gap > 2*nearTie {
				t.Errorf("%d×%d is left to the solver, though no two λ are closer than %g", n, s.count, gap)
			}
			continue
		}
		at := exactScore(t, w, &s.item, w.grid.Lambda(s.best))
		for _, point := range []int{s.best - 1, s.best + 1} {
			other := exactScore(t, w, &s.item, w.grid.Lambda(point))
			if !(at <= other+1e-3) {
				t.Errorf("%d×%d: point %d scores %.5f, but %d scores %.5f", n, s.count, s.best, at, point, other)
			}
		}
	}
}

func TestAFailedRaceLeavesTheSearchAtItsGuess(t *testing.T) {
	w, s := begun(t, kit.Normal(kit.Seeded(4), 3, 40), "")
	// A held-out sample at its fold's centre has no direction.
	for i, center := range s.folds[0].center {
		s.values[i*s.count] = center
	}
	if w.race(s) || s.hasSolutions() || s.trial != s.guess {
		t.Fatalf("the race ends at %d, from %d, with the score %g", s.trial, s.guess, s.bestScore)
	}
	w.perSolve = mostFolds
	searches := []search{*s}
	if err := w.searchAll(searches); err != nil || !searches[0].hasSolutions() {
		t.Errorf("the solver finds no λ either: %v", err)
	}
}
