package estimators

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/gaps"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// With gaps, auto works in stages, as maximum likelihood does for nested gaps.
//
// The channels are ordered by the weight of their observations, and each stage adds some that are seen about
// equally often. It runs auto on those and the earlier ones, in the samples that have one of its own. From the
// result it takes only its channels' regression on the earlier ones, and the residuals' covariance. So a channel
// with a short record is shrunk as that record asks, and takes no sample from the others. The gaps that are left
// within a stage are filled by draws; see filling.

const (
	// A channel joins a stage if its observations have this share of the weight of the first channel's.
	stageShare = 0.8
	// A new stage spares draws only as far as the gaps are nested. So the share is multiplied by the
	// part of the channel's observations in which the first is seen too, or by this, if that is more.
	leastOverlap = 0.6
)

// stage adds the channels from first on to an estimate of those before.
type stage struct {
	*Observed
	first int
	notes autoNotes
}

// AutoWithGaps sets the row-major dst to the estimate of auto, for a signal whose channels are all present.
func AutoWithGaps(dst []float64, observed *Observed, signal *Signal) geom.Verdict {
	live := observed.Live(signal.Center)
	if len(live) == 0 {
		return geom.NotPositive
	}
	stages, order := cutStages(observed, live)
	result, verdict := runStages(stages, signal)
	if verdict == geom.Sound && shareOutliers(stages) {
		result, verdict = runStages(stages, signal)
	}
	if verdict == geom.Sound {
		embedAmongFlat(dst, observed.Channels, result, order, observed.asSamples().Effective())
	}
	return verdict
}

// cutStages returns the stages of the live channels, and the order in which they add those.
func cutStages(observed *Observed, live []int) (stages []stage, order []int) {
	samples, seen := observed.asSamples(), make([]float64, observed.Channels)
	for _, i := range live {
		for t, x := range observed.channel(i) {
			if isSeen(x) {
				seen[i] += samples.Weight(t)
			}
		}
	}
	order = slices.Clone(live)
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(seen[j], seen[i]) })
	joins := func(i, leader int) bool {
		together := 0.0
		for t, x := range observed.channel(i) {
			if isSeen(x) && isSeen(observed.channel(leader)[t]) {
				together += samples.Weight(t)
			}
		}
		return seen[i] >= stageShare*max(together/seen[i], leastOverlap)*seen[leader]
	}
	weights := make([]float64, observed.Samples)
	for first, end := 0, 0; first < len(order); first = end {
		clear(weights)
		for ; end < len(order) && joins(order[end], order[first]); end++ {
			for t, x := range observed.channel(order[end]) {
				if isSeen(x) {
					weights[t] = samples.Weight(t)
				}
			}
		}
		stages = append(stages, stage{Observed: observe(observed.view(), order[:end], weights), first: first})
	}
	return stages, order
}

func runStages(stages []stage, signal *Signal) (estimate []float64, verdict geom.Verdict) {
	for k := range stages {
		estimate, verdict = stages[k].run(estimate, signal)
		if verdict != geom.Sound {
			return nil, verdict
		}
	}
	return estimate, geom.Sound
}

// shareOutliers lets the stages vote on the tail. If the winner has outliers, it imposes that on the earlier stages
// that chose another, and reports whether there are such. A stage with few channels cannot tell outliers from a heavy
// tail, and would count them as variance, so a vote counts for the square of the channels.
func shareOutliers(stages []stage) (changed bool) {
	var evidence [len(tails)]float64
	for k := range stages {
		channels := float64(stages[k].Channels)
		floats.AddScaled(evidence[:], channels*channels, stages[k].notes.evidence[:])
	}
	law := &tails[floats.MaxIdx(evidence[:])]
	if law.outliers == 0 {
		return false
	}
	for k := range stages[:len(stages)-1] {
		notes := &stages[k].notes
		if notes.chosen != *law {
			notes.imposed, changed = law, true
		}
	}
	return changed
}

// run returns the estimate of the stage's channels and the earlier ones, given that of the earlier ones.
func (s *stage) run(earlier []float64, signal *Signal) ([]float64, geom.Verdict) {
	w := signal.acquire(s.Channels)
	defer w.Release()
	if s.HasGaps() {
		return s.runWithGaps(w, earlier, signal)
	}
	samples, estimate := s.newSamples(w), make([]float64, s.Channels*s.Channels)
	for i := range s.Channels {
		copy(samples.Channel(i), s.channel(i))
	}
	verdict := s.estimate(w, estimate, &samples, signal)
	if verdict == geom.Sound {
		verdict = s.join(estimate, earlier)
	}
	return estimate, verdict
}

// newSamples returns room for the stage's signal, which is zero.
func (s *stage) newSamples(w *geom.Workspace) geom.Samples {
	samples := geom.Samples{Signal: w.New(w.N, w.PanelsFor(s.Samples), 1), Count: s.Samples, Weights: s.Weights}
	clear(samples.Signal.Data)
	return samples
}

// estimate is auto of the stage's signal, with no gap left. It overwrites the samples.
func (s *stage) estimate(w *geom.Workspace, dst []float64, samples *geom.Samples, signal *Signal) geom.Verdict {
	tile.Poll(signal.Context)
	return autoOfSamples(w, dst, signal, samples, appendLive(nil, samples, signal.Center), &s.notes)
}

// join gives the earlier channels their own estimate, and keeps the others' distribution given those.
//
// With the Cholesky factors [A 0; B C] of the stage's estimate and E of the earlier one, the regression is B·A⁻¹
// and the residuals' covariance is C·Cᵀ. So the result has the factor [E 0; B·A⁻¹·E C], and is positive definite.
func (s *stage) join(estimate, earlier []float64) geom.Verdict {
	n, p := s.Channels, s.first
	if p == 0 {
		return geom.Sound
	}
	factor, logDet := choleskyOf(estimate, n)
	earlierFactor, earlierLogDet := choleskyOf(earlier, p)
	if !tile.Finite(logDet + earlierLogDet) {
		return geom.NotPositive
	}
	later := blas64.General{Rows: n - p, Cols: p, Stride: n, Data: factor.Data[p*n:]}
	corner := factor
	corner.N = p
	blas64.Trsm(blas.Right, blas.NoTrans, 1, corner, later)
	blas64.Trmm(blas.Right, blas.NoTrans, 1, earlierFactor, later)
	for i := range p {
		copy(factor.Data[i*n:], earlierFactor.Data[i*p:][:p])
	}
	Embed(estimate, n, earlier, firstIndices(p))
	for i := p; i < n; i++ {
		for j := range i + 1 {
			x := floats.Dot(factor.Data[i*n:][:j+1], factor.Data[j*n:][:j+1])
			estimate[i*n+j], estimate[j*n+i] = x, x
		}
		if !tile.Finite(estimate[i*(n+1)]) {
			return geom.NotFinite
		}
	}
	return geom.Sound
}

// choleskyOf returns the factor of a row-major matrix of order n, and its log-determinant, which is
// not finite if it has none.
func choleskyOf(a []float64, n int) (factor blas64.Triangular, logDet float64) {
	factor = blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: n, Stride: n, Data: slices.Clone(a)}
	return factor, gaps.Cholesky(factor.Data, n)
}
