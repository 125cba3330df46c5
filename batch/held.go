package batch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// A sample is trusted less once its squared distance from the medians is so many times the usual one.
const trustedWithin = 8

// held is an item as cross-validation holds it, without the samples or members that have no say.
type held struct {
	// values is a signal's channels, or a group's members. Either way there are count.
	values []float64
	count  int
	// channels is the rows of values: 1 for a group.
	channels int
	// weights is nil if the caller gave none. trust is the weights in the score.
	weights, trust []float64
	// spreads has each channel's robust deviation in values. A flat one takes the smallest.
	spreads []float64
	// folds is empty if the item is bad.
	folds []fold
}

// begin loads an item, cuts it into folds and guesses its λ.
func (w *tuner) begin(p *path, item int) (err error) {
	defer w.data.Rewind(w.data.Mark())
	*p = path{item: item, held: p.held, lowest: math.Inf(1)}
	p.values, p.folds = p.values[:0], p.folds[:0]
	series := geom.Samples{Signal: w.data.New(w.spec.N, w.data.PanelsFor(w.count), 1)}
	if w.signals != nil {
		w.loadSignal(p, &series)
	} else if err = w.loadGroup(p, &series); err != nil {
		return err
	}
	p.count = series.Count
	if p.count < fewestFolds || !tile.Finite(floats.Sum(p.values)) && w.signals != nil {
		return nil
	}
	p.weights = append(p.weights[:0], series.Weights...)
	if series.Weights == nil {
		p.weights = nil
	}
	variance := w.standardise(&p.held, &series)
	w.distrustOutliers(&p.held, &series)
	excess := geom.ExcessCorrelation(w.spec.N, series.Channel, float64(p.count)/16)
	p.folds = cut(p.folds, p.count, p.weights, gapFor(excess))
	if w.signals != nil && !w.dst.Problem.Sampling.NoCenter {
		w.centerFolds(&p.held)
	}
	if guess := w.grid.Guess(float64(w.spec.Order()), series.Effective()/(1+excess), variance); guess > 1e-300 && guess < 1e300 {
		p.guess = w.grid.Nearest(guess)
	}
	p.best, p.trial = p.guess, p.guess
	return nil
}

// loadSignal fills p.values, and series with the same.
func (w *tuner) loadSignal(p *path, series *geom.Samples) {
	*series = w.data.LoadSamples(series.Signal, w.data.New(1, series.Signal.Cols, 1), w.signals, p.item)
	p.channels = w.spec.N
	for i := range p.channels {
		p.values = append(p.values, series.Channel(i)...)
	}
}

// loadGroup fills p.values, and series with the members' diagonals. That is empty for a bad group.
func (w *tuner) loadGroup(p *path, series *geom.Samples) error {
	n, problem, members := w.spec.N, &w.dst.Problem, w.own(w.input, 3, p.item)
	if err := besidesItems(spd.LogDet(w.ctx, &w.numbers, w.spec.Matrices(members, w.count), &w.inner)); err != nil {
		return err
	}
	var given []float64
	parts := w.spec.Field.Parts()
	if problem.Weights.Shape != nil {
		given = w.own(problem.Weights, 1, p.item)
	}
	p.channels = 1
	for k, logDet := range w.numbers.Data {
		if given != nil && given[k] == 0 || math.IsNaN(logDet) && problem.SkipBad {
			continue
		}
		if math.IsNaN(logDet) {
			series.Count = 0
			return nil
		}
		member := members[k*w.spec.Floats():][:w.spec.Floats()]
		p.values = append(p.values, member...)
		series.Count++
		for i := range n {
			series.Channel(i)[series.Count-1] = member[i/parts*n+i/parts*parts]
		}
		if given != nil {
			series.Weights = append(series.Weights, given[k])
		}
	}
	if weights := series.Weights; weights != nil {
		floats.Scale(1/floats.Max(weights), weights)
		floats.Scale(float64(len(weights))/floats.Sum(weights), weights)
	}
	return nil
}

// standardise gives each channel of the series the median 0 and the spread 1, and returns the
// geometric mean of the variances that they had. Under the target MAD it divides h.values by the
// spreads too, which changes no score.
func (w *tuner) standardise(h *held, series *geom.Samples) (variance float64) {
	h.spreads = resize(h.spreads, w.spec.N)
	spreads, smallest := h.spreads, math.Inf(1)
	var logs, varying float64
	for first, parts := 0, w.spec.Field.Parts(); first < len(spreads); first += parts {
		spread := w.centerOnMedians(series, first, first+parts)
		fill(spreads[first:][:parts], spread)
		if spread > 0 {
			for part := range parts {
				floats.Scale(1/spread, series.Channel(first+part))
			}
			logs, varying, smallest = logs+2*math.Log(spread), varying+1, min(smallest, spread)
		}
	}
	for i, spread := range spreads {
		spreads[i] = max(spread, smallest)
		if w.dst.Problem.Target == problems.MAD {
			floats.Scale(1/spreads[i], h.values[i*h.count:][:h.count])
			spreads[i] = 1
		}
	}
	return math.Exp(logs / varying)
}

// centerOnMedians centres the parts of a channel, and returns its robust deviation, or if that is
// zero its root mean square.
func (w *tuner) centerOnMedians(series *geom.Samples, from, to int) (spread float64) {
	for i := from; i < to; i++ {
		median, own := w.data.MedianAndSpread(series, i)
		floats.AddConst(-median, series.Channel(i))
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

// distrustOutliers shrinks the outliers of a standardised series, and sets h.trust.
func (w *tuner) distrustOutliers(h *held, series *geom.Samples) {
	powers := geom.Samples{Signal: w.data.Powers(series.Signal), Count: h.count, Weights: h.weights}
	usual, _ := w.data.MedianAndSpread(&powers, 0)
	h.trust = resize(h.trust, h.count)
	for t, power := range powers.Channel(0) {
		h.trust[t] = 1
		if power > trustedWithin*usual && usual > 0 {
			h.trust[t] = trustedWithin * usual / power
		}
	}
	for i := range w.spec.N {
		floats.Mul(series.Channel(i), h.trust)
	}
	// A member's loss is a distance, which already gives each the same pull.
	floats.Mul(h.trust, h.trust)
	if w.signals == nil {
		fill(h.trust, 1)
	}
	if h.weights != nil {
		floats.Mul(h.trust, h.weights)
	}
}

// centerFolds gives each fold the mean of its training samples. If the problem's centre resists
// outliers, they are weighted by their trust.
func (w *tuner) centerFolds(h *held) {
	weights := h.trust
	if center := w.dst.Problem.Center; center == problems.MeanCenter || center == problems.JointCenter && w.spec.Loss.Item != terms.Signal {
		weights = h.weights
		if weights == nil {
			w.scratch = resize(w.scratch, h.count)
			weights = w.scratch
			fill(weights, 1)
		}
	}
	for k := range h.folds {
		f := &h.folds[k]
		head, tail := f.trainingOf(weights, 1)
		total := floats.Sum(head) + floats.Sum(tail)
		f.center = f.center[:0]
		for channel := range slices.Chunk(h.values, h.count) {
			first, second := f.trainingOf(channel, 1)
			f.center = append(f.center, (floats.Dot(head, first)+floats.Dot(tail, second))/total)
		}
	}
}

// appendTraining appends a fold's training samples, centred, or its members.
func (h *held) appendTraining(dst []float64, f *fold) []float64 {
	length := len(h.values) / h.channels
	for i := range h.channels {
		dst = f.appendTrainingOf(dst, h.values[i*length:][:length], length/h.count)
		if len(f.center) > 0 {
			floats.AddConst(-f.center[i], dst[len(dst)-f.training:])
		}
	}
	return dst
}
