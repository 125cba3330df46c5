package estimators

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spdopt/spdopt/internal/gaps"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

const (
	// A stage has settled when a round lowers the log-determinant by under settledFall·n/√T, or after mostRounds.
	settledFall = 0.1
	mostRounds  = 24
	// manyComplete is the share of the weight from which the samples without a gap are consulted.
	manyComplete = 0.3
	// lightestDraws is the most degrees of freedom that the draws have, and what they start with. Gaussian
	// draws would hide a heavy tail from the next round.
	lightestDraws = 12
)

// filling fills the gaps of a stage with draws from their distribution given the rest of the sample.
//
// Conditional means alone would look perfectly predictable to cross-validation, and auto would shrink too little.
// A draw is the conditional mean plus noise, which is larger in a sample that lies far out, as under Student's law.
// Each round averages two estimates, with the noise added and subtracted, which cancels its first-order effect.
// The noise comes from a fixed seed, so a result repeats.
type filling struct {
	*geom.Workspace
	// sorted is the signal less its centre, with conditional means in the gaps.
	sorted gaps.Signal
	// noise is in the order of sorted, and is zero outside the gaps.
	noise geom.Samples
	// filled is what auto is given.
	filled geom.Samples
	random *rand.Rand

	stage   *stage
	signal  *Signal
	earlier []float64
	// estimate is the latest, and logDet its log-determinant. nu is the degrees of freedom of the next draws.
	estimate   []float64
	logDet, nu float64
}

// runWithGaps is run for a stage that has gaps. It fills them and estimates by turns, until the determinant stops
// falling, and returns the mean of a few more rounds.
func (s *stage) runWithGaps(w *geom.Workspace, earlier []float64, signal *Signal) ([]float64, geom.Verdict) {
	f := newFilling(w, s, earlier, signal)
	tolerance := settledFall * float64(w.N) / math.Sqrt(f.filled.Effective())
	rounds := 0
	for fall := math.Inf(1); fall > tolerance && rounds < mostRounds; rounds++ {
		before := f.logDet
		if verdict := f.round(); verdict != geom.Sound {
			return nil, verdict
		}
		fall = before - f.logDet
	}
	mean, averaged := make([]float64, w.N*w.N), max(2, rounds/2)
	for range averaged {
		if verdict := f.round(); verdict != geom.Sound {
			return nil, verdict
		}
		floats.AddScaled(mean, 1/float64(averaged), f.estimate)
	}
	return mean, geom.Sound
}

func newFilling(w *geom.Workspace, s *stage, earlier []float64, signal *Signal) *filling {
	f := &filling{
		Workspace: w, stage: s, earlier: earlier, signal: signal,
		noise: s.newSamples(w), filled: s.newSamples(w), random: rand.New(rand.NewPCG(1, 1)),
		logDet: math.Inf(1), nu: lightestDraws,
	}
	f.sorted.Load(w, w.New(w.N, w.PanelsFor(s.Samples), 1), s.view(), s.Weights)
	f.estimate = f.start(signal.Center)
	Embed(f.estimate, w.N, earlier, firstIndices(s.first))
	f.consultComplete()
	return f
}

// consultComplete starts from the samples that have no gap, if they are many. If they have outliers, it imposes their
// tail, since an outlier that is partly drawn can pass for a heavy tail.
func (f *filling) consultComplete() {
	k := slices.IndexFunc(f.sorted.Runs, func(run gaps.Run) bool { return len(run.Missing) == 0 })
	if k < 0 || f.sorted.Runs[k].Weight < manyComplete*float64(f.sorted.Count) {
		return
	}
	weights, run := make([]float64, f.stage.Samples), f.sorted.Runs[k]
	for at := run.From; at < run.To; at++ {
		weights[f.sorted.Times[at]] = f.sorted.Weight(at)
	}
	complete := stage{Observed: observe(f.stage.view(), firstIndices(f.N), weights), first: f.stage.first}
	if complete.Samples <= 2*f.N || len(complete.Live(f.signal.Center)) < f.N {
		return
	}
	estimate, verdict := complete.run(f.earlier, f.signal)
	if verdict != geom.Sound {
		return
	}
	f.estimate = estimate
	if f.stage.notes.imposed == nil && complete.notes.chosen.outliers > 0 {
		f.stage.notes.imposed = &complete.notes.chosen
	}
}

// round fills the gaps under the estimate, and replaces that.
func (f *filling) round() geom.Verdict {
	defer f.Rewind(f.Mark())
	factor, logDet := choleskyOf(f.estimate, f.N)
	if !tile.Finite(logDet) {
		return geom.NotPositive
	}
	f.draw(factor)
	clear(f.estimate)
	half := numbers(f.Workspace, f.N*f.N)
	for _, sign := range [...]float64{1, -1} {
		f.fill(sign)
		verdict := f.stage.estimate(f.Workspace, half, &f.filled, f.signal)
		if verdict != geom.Sound {
			return verdict
		}
		floats.AddScaled(f.estimate, 0.5, half)
	}
	if f.signal.Center {
		f.recenter(f.stage.notes.weights)
	}
	f.nu = min(f.stage.notes.chosen.nu, lightestDraws)
	verdict := f.stage.join(f.estimate, f.earlier)
	_, f.logDet = choleskyOf(f.estimate, f.N)
	return verdict
}

// start centres the channels on their medians, and returns a diagonal estimate from their median deviations.
func (f *filling) start(center bool) []float64 {
	estimate, medians := make([]float64, f.N*f.N), make([]float64, f.N)
	for i := range f.N {
		observed, _ := f.sorted.Observed(i)
		if observed.Count == 0 {
			continue
		}
		median, spread := f.MedianAndSpread(&observed, 0)
		if spread == 0 {
			spread = floats.Max(observed.Channel(0)) - floats.Min(observed.Channel(0))
		}
		if center {
			medians[i] = median
		} else {
			spread = math.Hypot(median, spread)
		}
		estimate[i*(f.N+1)] = spread * spread
	}
	f.sorted.Subtract(f.Workspace, medians)
	return estimate
}

// draw sets the conditional means and the noise, given the Cholesky factor of the estimate.
func (f *filling) draw(factor blas64.Triangular) {
	defer f.Rewind(f.Mark())
	n, precision := f.N, inverseFrom(factor)
	root, normals := numbers(f.Workspace, n*n), numbers(f.Workspace, n)
	f.sorted.Complete(f.Workspace, precision, numbers(f.Workspace, n*n), func(k int, covariance []float64) {
		run := &f.sorted.Runs[k]
		m := len(run.Missing)
		copy(root, covariance)
		gaps.Cholesky(root, m)
		for t := run.From; t < run.To; t++ {
			for a, i := range run.Missing {
				normals[a] = f.random.NormFloat64()
				f.noise.Channel(i)[t] = floats.Dot(root[a*m:][:a+1], normals[:a+1])
			}
		}
	})

	completed := f.sorted.Signal
	pulls, distances := f.New(n, completed.Cols, 1), f.New(1, completed.Cols, 1)
	shared := rowMajor(precision, n)
	shared.Shared = true
	f.Mul(pulls, shared, completed, tile.Dense)
	f.Reduce(tile.Dot, distances, pulls, completed)
	for _, run := range f.sorted.Runs {
		seen := float64(n - len(run.Missing))
		divisor := distuv.ChiSquared{K: f.nu + seen, Src: f.random}
		for t := run.From; t < run.To && len(run.Missing) > 0; t++ {
			size := math.Sqrt((f.nu - 2 + max(distances.Data[t], 0)) / divisor.Rand())
			for _, i := range run.Missing {
				f.noise.Channel(i)[t] *= size
			}
		}
	}
}

// fill sets filled to the completed signal plus a multiple of the noise, in the order of time, which the folds need.
func (f *filling) fill(multiple float64) {
	clear(f.filled.Signal.Data)
	for i := range f.N {
		filled, means, noise := f.filled.Channel(i), f.sorted.Channel(i), f.noise.Channel(i)
		for k, t := range f.sorted.Times {
			filled[t] = means[k] + multiple*noise[k]
		}
	}
}

// recenter subtracts the completed signal's mean, under weights that sum to 1 and are in the order of time.
func (f *filling) recenter(weights []float64) {
	means := make([]float64, f.N)
	for i := range means {
		for k, x := range f.sorted.Channel(i) {
			means[i] += weights[f.sorted.Times[k]] * x
		}
	}
	f.sorted.Subtract(f.Workspace, means)
}

// inverseFrom returns the row-major inverse of the matrix that has the given Cholesky factor.
func inverseFrom(factor blas64.Triangular) []float64 {
	n, inverse := factor.N, slices.Clone(factor.Data)
	factor.Data = inverse
	lapack64.Potri(factor)
	for i := range n {
		for j := range i {
			inverse[j*n+i] = inverse[i*n+j]
		}
	}
	return inverse
}
