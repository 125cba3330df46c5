package crossval

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/gaps"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// An item with gaps keeps them as NaN in its values. Its folds are fitted with FitMissing, and a held-out
// sample is scored on the channels that it has.

// loadGapped is loadSignal for a signal with gaps. It leaves out the samples that are all gaps.
func (w *worker) loadGapped(it *item, series *geom.Samples) {
	signal, n := w.signals.Item(it.index), w.Spec.N
	weights := w.data.New(1, series.Signal.Cols, 1).Data[:signal.Samples]
	w.signals.WeightsOf(weights, it.index)
	var loaded gaps.Signal
	if !loaded.Load(w.data, series.Signal, signal, weights) || loaded.Count == 0 {
		return
	}
	times := slices.Sorted(slices.Values(loaded.Times))
	it.channels, series.Count = n, len(times)
	for i := range n {
		row := series.Signal.Data[i*series.Signal.RowStep:][:series.Signal.Cols*w.data.Width]
		clear(row)
		for k, t := range times {
			row[k] = signal.Data[i*signal.ChannelStep+t*signal.SampleStep]
		}
		it.values = append(it.values, series.Channel(i)...)
	}
	if loaded.Weights != nil {
		for k, t := range times {
			weights[k] = weights[t]
		}
		series.Weights = weights[:series.Count]
		floats.Scale(float64(series.Count)/floats.Sum(series.Weights), series.Weights)
	}
}

// centerObserved is centerOnMedians for a channel with gaps, which it fills with zeros.
func (w *worker) centerObserved(series *geom.Samples, i int) (spread float64) {
	channel := series.Channel(i)
	var observed geom.Samples
	for t, x := range channel {
		if !math.IsNaN(x) {
			observed.Signal.Data = append(observed.Signal.Data, x)
			observed.Weights = append(observed.Weights, series.Weight(t))
		}
	}
	observed.Count = len(observed.Weights)
	if observed.Count == 0 {
		clear(channel)
		return 0
	}
	floats.Scale(float64(observed.Count)/floats.Sum(observed.Weights), observed.Weights)
	if series.Weights == nil {
		observed.Weights = nil
	}
	median, spread := w.data.MedianAndSpread(&observed, 0)
	for t, x := range channel {
		channel[t] = x - median
		if math.IsNaN(x) {
			channel[t] = 0
		}
	}
	if spread == 0 {
		return floats.Norm(channel, 2) / math.Sqrt(float64(observed.Count))
	}
	return spread
}

// allowForGaps scales each sample's power to what it would be with every channel.
func (it *item) allowForGaps(powers []float64) {
	observed := make([]float64, it.count)
	for channel := range slices.Chunk(it.values, it.count) {
		for t, x := range channel {
			if !math.IsNaN(x) {
				observed[t]++
			}
		}
	}
	for t := range powers {
		powers[t] *= float64(it.channels) / observed[t]
	}
}

// observedMean returns the weighted mean of what a channel has in a fold's training stretch, or if that is
// nothing, of all that it has.
func (f *fold) observedMean(channel, weights []float64) float64 {
	first, sum, total := math.NaN(), 0.0, 0.0
	for _, length := range []int{f.training, len(channel)} {
		for k := range length {
			t := (f.first + k) % len(channel)
			if math.IsNaN(channel[t]) {
				continue
			}
			// Summing the differences from one sample gives a flat stretch exactly its own value.
			if math.IsNaN(first) {
				first = channel[t]
			}
			sum += weights[t] * (channel[t] - first)
			total += weights[t]
		}
		if total > 0 {
			break
		}
	}
	return first + sum/total
}

// gappedTylerLoss is tylerLoss on the observed part of each sample, d·log(xₒᵀXₒₒ⁻¹xₒ) + logdet Xₒₒ.
func (w *worker) gappedTylerLoss(f fit, whitener tile.Tile, logDet float64) (loss float64) {
	data, n, length := w.data, w.Spec.N, f.to-f.from
	defer data.Rewind(data.Mark())
	cols := data.PanelsFor(length)
	centered := data.New(n, cols, 1)
	f.copyCentered(data, centered, f.fold, f.from, length)
	// A sample at the centre has no direction, and is left out.
	weights := make([]float64, length)
	for i := range n {
		for t, x := range centered.Data[i*centered.RowStep:][:length] {
			if math.Abs(x) > 0 {
				weights[t] = f.scoreWeights[f.from+t]
			}
		}
	}
	var held gaps.Signal
	source := tile.Signal{Data: centered.Data, Samples: length, ChannelStep: centered.RowStep, SampleStep: 1}
	held.Load(data, data.New(n, cols, 1), source, weights)

	w.scratch = driver.Resize(w.scratch, 2*n*n)
	precision, spare := w.scratch[:n*n], w.scratch[n*n:]
	whitener.Get(0, spare)
	clear(precision)
	for k := range n {
		row := spare[k*n:][:k+1]
		for i, x := range row {
			floats.AddScaled(precision[i*n:][:k+1], x, row)
		}
	}
	loss = floats.Sum(weights) * (logDet + held.Complete(data, precision, spare, nil))
	white := data.New(n, held.Signal.Cols, 1)
	data.Mul(white, whitener, held.Signal, tile.LowerOperand)
	powers := data.Powers(white).Data
	for _, run := range held.Runs {
		for t := run.From; t < run.To; t++ {
			loss += weights[held.Times[t]] * float64(n-len(run.Missing)) * math.Log(powers[t])
		}
	}
	return loss
}
