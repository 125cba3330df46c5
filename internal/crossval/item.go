package crossval

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// A sample is down-weighted once its squared distance from the medians is so many times the usual one.
const outlierRatio = 8

// item is a signal or a group, without the samples or members that have no say.
type item struct {
	// index is its place in the batch.
	index int
	// values is a signal's channels, or a group's members. Either way there are count.
	values []float64
	count  int
	// channels is the rows of values: 1 for a group.
	channels int
	// weights is nil if the caller gave none. scoreWeights is those, lowered for outliers.
	weights, scoreWeights []float64
	// spreads has each channel's robust deviation in values. A flat one takes the smallest.
	spreads []float64
	// folds is empty if the item is bad, or if none can be fitted.
	folds []fold
}

// load fills an item and cuts it into folds. It returns a guess at λ, or NaN for a bad item.
func (w *worker) load(it *item, index int) (guess float64, err error) {
	defer w.data.Rewind(w.data.Mark())
	it.index = index
	it.values = it.values[:0]
	it.folds = it.folds[:0]
	// The series is what is screened for outliers and for autocorrelation.
	series := geom.Samples{Signal: w.data.New(w.Spec.N, w.data.PanelsFor(w.count), 1)}
	switch {
	case w.Spec.HasGaps():
		w.loadGapped(it, &series)
	case w.signals != nil:
		w.loadSignal(it, &series)
	default:
		err = w.loadGroup(it, &series)
	}
	it.count = series.Count
	if err != nil || it.count < fewestFolds {
		return math.NaN(), err
	}
	it.weights = append(it.weights[:0], series.Weights...)
	if series.Weights == nil {
		it.weights = nil
	}
	variance := w.standardise(it, &series)
	if w.Problem.Standardize {
		variance = 1
	}
	w.downweightOutliers(it, &series)
	excess := w.data.ExcessCorrelation(w.Spec.N, series.Channel, float64(len(series.Channel(0))), float64(it.count)/16)
	it.folds = cut(it.folds, it.count, it.weights, gapFor(excess))
	if w.signals != nil && !w.Problem.Sampling.NoCenter {
		w.centerFolds(it)
	}
	independentSamples := series.Effective() / (1 + excess)
	return w.grid.Guess(float64(w.Spec.Order()), independentSamples, variance), nil
}

// loadSignal fills it.values, and series with the same. That is empty for a signal that is not finite.
func (w *worker) loadSignal(it *item, series *geom.Samples) {
	weights := w.data.New(1, series.Signal.Cols, 1)
	*series = w.data.LoadSamples(series.Signal, weights, &w.noted, it.index)
	it.channels = w.Spec.N
	it.values = slices.Grow(it.values, it.channels*series.Count)
	for i := range it.channels {
		it.values = append(it.values, series.Channel(i)...)
	}
	if !tile.Finite(floats.Sum(it.values)) {
		series.Count = 0
	}
}

// loadGroup fills it.values, and series with the members' diagonals. That is empty for a bad group.
func (w *worker) loadGroup(it *item, series *geom.Samples) error {
	spec, members := w.Spec, w.PartOf(w.Input, 3, it.index)
	err := spd.LogDet(spec.Context, &w.numbers, spec.Matrices(members, w.count), &w.options)
	if ignoreBadItems(err) != nil {
		return err
	}
	var given []float64
	if w.Problem.Weights.Shape != nil {
		given = w.PartOf(w.Problem.Weights, 1, it.index)
	}
	it.channels = 1
	parts := spec.Field.Parts()
	for k, logDet := range w.numbers.Data {
		weightless, bad := given != nil && given[k] == 0, math.IsNaN(logDet)
		if weightless || bad && w.Problem.SkipBad {
			continue
		}
		if bad {
			series.Count = 0
			return nil
		}
		member := members[k*spec.Floats():][:spec.Floats()]
		it.values = append(it.values, member...)
		series.Count++
		for i := range spec.N {
			channel := i / parts
			series.Channel(i)[series.Count-1] = member[channel*(spec.N+parts)]
		}
		if given != nil {
			series.Weights = append(series.Weights, given[k])
		}
	}
	if weights := series.Weights; weights != nil {
		// Dividing by the largest first keeps the sum finite.
		floats.Scale(1/floats.Max(weights), weights)
		floats.Scale(float64(len(weights))/floats.Sum(weights), weights)
	}
	return nil
}

// standardise gives each channel of the series the median 0 and the spread 1, and returns the
// geometric mean of the variances that they had. Under the target MAD it divides it.values by the
// spreads too, which changes no score.
func (w *worker) standardise(it *item, series *geom.Samples) (variance float64) {
	it.spreads = driver.Resize(it.spreads, w.Spec.N)
	smallest, sumOfLogs, varying := math.Inf(1), 0.0, 0.0
	parts := w.Spec.Field.Parts()
	for first := 0; first < len(it.spreads); first += parts {
		spread := w.centerOnMedians(series, first, first+parts)
		fill(it.spreads[first:][:parts], spread)
		if spread > 0 {
			for part := range parts {
				channel := series.Signal.Block(first+part, 0, 1, w.data.PanelsFor(series.Count))
				w.data.Scale(channel, 1/spread, channel)
			}
			sumOfLogs += 2 * math.Log(spread)
			varying++
			smallest = min(smallest, spread)
		}
	}
	for i, spread := range it.spreads {
		it.spreads[i] = max(spread, smallest)
		if w.Problem.Target == problems.MAD {
			floats.Scale(1/it.spreads[i], it.values[i*it.count:][:it.count])
			it.spreads[i] = 1
		}
	}
	return math.Exp(sumOfLogs / varying)
}

// centerOnMedians centres the parts of a channel, and returns its robust deviation, or if that is
// zero its root mean square.
func (w *worker) centerOnMedians(series *geom.Samples, from, to int) (spread float64) {
	if w.Spec.HasGaps() {
		return w.centerObserved(series, from)
	}
	for i := from; i < to; i++ {
		median, own := w.data.MedianAndSpread(series, i)
		if median != 0 {
			floats.AddConst(-median, series.Channel(i))
		}
		spread = math.Hypot(spread, own)
	}
	if spread != 0 {
		return spread
	}
	for i := from; i < to; i++ {
		spread = math.Hypot(spread, floats.Norm(series.Channel(i), 2)/math.Sqrt(float64(series.Count)))
	}
	return spread
}

// downweightOutliers multiplies each sample of a standardised series by min(1, limit/‖x‖²), so that
// a burst does not pass for autocorrelation. The square of that factor goes into it.scoreWeights.
func (w *worker) downweightOutliers(it *item, series *geom.Samples) {
	powers := w.data.Powers(series.Signal).Data[:it.count]
	if w.Spec.HasGaps() {
		it.allowForGaps(powers)
	}
	usual := w.data.Median(powers, it.weights)
	limit := outlierRatio * usual
	factors := driver.Resize(it.scoreWeights, it.count)
	for t, power := range powers {
		factors[t] = 1
		if power > limit && usual > 0 {
			factors[t] = limit / power
			for i := range w.Spec.N {
				series.Channel(i)[t] *= factors[t]
			}
		}
	}
	it.scoreWeights = factors
	if w.signals != nil {
		floats.Mul(it.scoreWeights, factors)
	} else {
		// A member's loss is a distance, which already gives each the same pull.
		fill(it.scoreWeights, 1)
	}
	if it.weights != nil {
		floats.Mul(it.scoreWeights, it.weights)
	}
}

// centerFolds gives each fold the weighted mean of its training samples.
func (w *worker) centerFolds(it *item) {
	weights := w.centerWeights(it)
	for k := range it.folds {
		f := &it.folds[k]
		headWeights, tailWeights := f.trainingOf(weights, 1)
		total := floats.Sum(headWeights) + floats.Sum(tailWeights)
		for channel := range slices.Chunk(it.values, it.count) {
			if w.Spec.HasGaps() {
				f.center = append(f.center, f.observedMean(channel, weights))
				continue
			}
			head, tail := f.trainingOf(channel, 1)
			center := (floats.Dot(headWeights, head) + floats.Dot(tailWeights, tail)) / total
			// The rounding of a flat stretch's mean would pass for a variance.
			if allEqual(head, head[0]) && allEqual(tail, head[0]) {
				center = head[0]
			}
			f.center = append(f.center, center)
		}
	}
}

func allEqual(values []float64, to float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return x != to })
}

// centerWeights returns weights that are lowered for outliers only if the problem's own centre resists them.
func (w *worker) centerWeights(it *item) []float64 {
	// For a loss of the covariance alone, the joint centre is the mean.
	center := w.Problem.Center
	onMean := center == problems.MeanCenter || center == problems.JointCenter && w.Spec.Loss.Item != terms.Signal
	switch {
	case !onMean:
		return it.scoreWeights
	case it.weights != nil:
		return it.weights
	}
	w.scratch = driver.Resize(w.scratch, it.count)
	fill(w.scratch, 1)
	return w.scratch
}

// copyCentered fills dst with a stretch of the ring of samples, less a fold's centre, and then zeros.
func (it *item) copyCentered(data *geom.Workspace, dst tile.Tile, f *fold, first, length int) {
	for i := range it.channels {
		channel, row := it.values[i*it.count:][:it.count], dst.Data[i*dst.RowStep:][:dst.Cols*data.Width]
		head := copy(row[:length], channel[first:])
		copy(row[head:length], channel)
		if len(f.center) > 0 {
			block := dst.Block(i, 0, 1, dst.Cols)
			data.Map(tile.Sub, block, block, data.Constant(f.center[i]))
		}
		clear(row[length:])
	}
}

// appendTraining appends a fold's training samples, centred, or its members.
func (it *item) appendTraining(dst []float64, f *fold) []float64 {
	length := len(it.values) / it.channels
	for i := range it.channels {
		dst = f.appendTrainingOf(dst, it.values[i*length:][:length], length/it.count)
		if len(f.center) > 0 {
			floats.AddConst(-f.center[i], dst[len(dst)-f.training:])
		}
	}
	return dst
}
