// Package gaps holds a real signal in which some numbers are missing, and fills them in for a given
// covariance. That is the E-step of A. P. Dempster, N. M. Laird and D. B. Rubin, "Maximum likelihood
// from incomplete data via the EM algorithm", J. R. Statist. Soc. B, 1977.
//
// A gap is a NaN. Samples with the same gaps are put side by side, so that they share one factorisation.
// Time and memory are linear in the samples, also if no two have the same gaps.
package gaps

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// Run is the samples in [From, To), which have the same gaps.
type Run struct {
	From, To int
	// Missing lists the channels that they lack, in ascending order. It may be empty.
	Missing []int
	// Weight is the sum of their weights.
	Weight float64
}

// Signal is a signal with gaps, sorted into runs. The zero value is ready for Load, which reuses its
// memory. Its methods take a workspace for signals of its order, with Use(1).
type Signal struct {
	// Samples has those that have a weight and an observed channel. Load puts zeros in their gaps.
	geom.Samples
	Runs []Run
	// Times has each sample's place in the source.
	Times []int

	// missing and weights are the memory of the runs' lists and of Samples.Weights.
	missing []int
	weights []float64
	// runOf has the run of each of the source's samples, or −1, and runWith the run of each set of gaps.
	runOf   []int
	runWith map[string]int
	// observed and observedWeights are the memory of what Observed returns.
	observed, observedWeights []float64
	conditioning
}

// Load copies a signal into dst, a tile as from NewSignal, and does not centre it. Nil weights are equal.
// It leaves out the samples of weight zero, and those that are all gaps, so Count may be zero. It
// reports whether the numbers that it kept are finite.
func (s *Signal) Load(w *geom.Workspace, dst tile.Tile, src tile.Signal, weights []float64) (finite bool) {
	s.findRuns(w.N, src, weights)
	s.Samples = geom.Samples{Signal: dst, Count: len(s.Times)}
	s.Signal.Cols = max(w.PanelsFor(s.Count), 1)
	finite = true
	for i := range w.N {
		row, from := dst.Data[i*dst.RowStep:][:s.Signal.Cols*w.Width], src.Data[i*src.ChannelStep:]
		for k, t := range s.Times {
			row[k] = from[t*src.SampleStep]
		}
		clear(row[s.Count:])
	}
	s.clearGaps()
	for i := range w.N {
		// The sum is the quick test, but it can overflow.
		if !tile.Finite(floats.Sum(s.Channel(i))) && !tile.Finite(floats.Norm(s.Channel(i), math.Inf(1))) {
			finite = false
		}
	}
	s.setWeights(weights)
	return finite
}

// findRuns sets Runs and Times. The runs come in the order of their first samples.
func (s *Signal) findRuns(n int, src tile.Signal, weights []float64) {
	if s.runWith == nil {
		s.runWith = map[string]int{}
	}
	clear(s.runWith)
	s.Runs, s.missing, s.runOf = s.Runs[:0], s.missing[:0], s.runOf[:0]
	bits, previous, run := make([]byte, (n+7)/8), "", -1
	for t := range src.Samples {
		clear(bits)
		first := len(s.missing)
		for i, at := 0, t*src.SampleStep; i < n; i, at = i+1, at+src.ChannelStep {
			if math.IsNaN(src.Data[at]) {
				bits[i/8] |= 1 << (i % 8)
				s.missing = append(s.missing, i)
			}
		}
		missing := s.missing[first:]
		s.missing = s.missing[:first]
		if len(missing) == n || weights != nil && weights[t] == 0 {
			s.runOf = append(s.runOf, -1)
			continue
		}
		if string(bits) != previous {
			previous = string(bits)
			run = s.runFor(previous, missing)
		}
		s.runOf = append(s.runOf, run)
		s.Runs[run].To++
	}
	s.sortTimes()
}

// runFor returns the run that has the given gaps, and starts it if there is none.
func (s *Signal) runFor(key string, missing []int) int {
	run, found := s.runWith[key]
	if !found {
		run = len(s.Runs)
		s.runWith[key] = run
		s.missing = append(s.missing, missing...)
		s.Runs = append(s.Runs, Run{Missing: s.missing[len(s.missing)-len(missing):]})
	}
	return run
}

// sortTimes is a counting sort by runOf. It starts with each run's count in its To.
func (s *Signal) sortTimes() {
	total := 0
	for k := range s.Runs {
		run := &s.Runs[k]
		count := run.To
		run.From, run.To = total, total
		total += count
	}
	s.Times = slices.Grow(s.Times[:0], total)[:total]
	for t, k := range s.runOf {
		if k >= 0 {
			s.Times[s.Runs[k].To] = t
			s.Runs[k].To++
		}
	}
}

func (s *Signal) clearGaps() {
	for _, run := range s.Runs {
		for _, i := range run.Missing {
			clear(s.Channel(i)[run.From:run.To])
		}
	}
}

// setWeights keeps the source's weights, with the mean 1, and sums them by run.
func (s *Signal) setWeights(weights []float64) {
	if weights != nil && s.Count > 0 {
		s.weights = s.weights[:0]
		for _, t := range s.Times {
			s.weights = append(s.weights, weights[t])
		}
		s.Weights = withMeanOne(s.weights)
	}
	for k := range s.Runs {
		run := &s.Runs[k]
		run.Weight = float64(run.To - run.From)
		if s.Weights != nil {
			run.Weight = floats.Sum(s.Weights[run.From:run.To])
		}
	}
}

// withMeanOne scales positive weights in place, and returns them, or nil if they are equal.
func withMeanOne(weights []float64) []float64 {
	largest := floats.Max(weights)
	if floats.Min(weights) == largest {
		return nil
	}
	for t := range weights {
		weights[t] /= largest
	}
	floats.Scale(float64(len(weights))/floats.SumCompensated(weights), weights)
	return weights
}

// Observed returns a copy of a channel without its gaps, as the only channel of some samples, and the
// share of the weight that it has. The copy is valid until the next call.
func (s *Signal) Observed(channel int) (observed geom.Samples, share float64) {
	s.observed, s.observedWeights = s.observed[:0], s.observedWeights[:0]
	for _, run := range s.Runs {
		if _, missing := slices.BinarySearch(run.Missing, channel); missing {
			continue
		}
		s.observed = append(s.observed, s.Channel(channel)[run.From:run.To]...)
		if s.Weights != nil {
			s.observedWeights = append(s.observedWeights, s.Weights[run.From:run.To]...)
		}
		share += run.Weight / float64(s.Count)
	}
	observed = geom.Samples{Signal: tile.Tile{Data: s.observed}, Count: len(s.observed)}
	if len(s.observedWeights) > 0 {
		observed.Weights = withMeanOne(s.observedWeights)
	}
	return observed, share
}

// Subtract takes a centre from every sample, and puts zeros in the gaps.
func (s *Signal) Subtract(w *geom.Workspace, center []float64) {
	for i, x := range center {
		row := s.Signal.Block(i, 0, 1, s.Signal.Cols)
		w.Map(tile.Sub, row, row, w.Constant(x))
		clear(row.Data[s.Count : row.Cols*w.Width])
	}
	s.clearGaps()
}
