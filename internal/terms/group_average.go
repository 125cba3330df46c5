package terms

import (
	"maps"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// Average is a group's mean in a metric other than the affine-invariant one, which is a Loss.
type Average struct {
	// summand says what is summed first. It also finds the members that the metric cannot take.
	summand summand
	// finish turns that sum into the mean, in place.
	finish func(a *Averager, x tile.Tile) spd.Status
}

// summand replaces each member in a tile of the data workspace with what it adds to a sum. Only the
// lower triangle is read.
type summand func(d *geom.Workspace, member *geom.Operand)

// Averages holds them by metric.
var Averages = map[spd.Metric]*Average{
	spd.Euclid:      {asGiven, func(*Averager, tile.Tile) spd.Status { return spd.OK }},
	spd.Harmonic:    {inverted, (*Averager).invert},
	spd.LogEuclid:   {geom.Metrics[string(spd.LogEuclid)].Prepare, (*Averager).exponentiate},
	spd.LogCholesky: {geom.Metrics[string(spd.LogCholesky)].Prepare, (*Averager).fromLogCholesky},
	spd.KullbackSym: {inverted, (*Averager).betweenMeans},
	spd.Stein:       {inverted, (*Averager).steinMean},
	spd.Wasserstein: {semidefinite, (*Averager).wassersteinMean},
}

// MeanMetrics lists the metrics that have a mean.
func MeanMetrics() []spd.Metric {
	return append([]spd.Metric{spd.Riemann}, slices.Sorted(maps.Keys(Averages))...)
}

func asGiven(*geom.Workspace, *geom.Operand) {}

func inverted(d *geom.Workspace, member *geom.Operand) {
	d.PrepareFactor(member)
	d.Inverse(member.Matrix, member.Matrix)
}

// semidefinite leaves a member as it is, and notes one that has a negative eigenvalue.
func semidefinite(d *geom.Workspace, member *geom.Operand) {
	var ranks [tile.MaxLanes]int
	d.Semifactor(d.Matrix(), member.Matrix, ranks[:], member.Verdicts)
}

// Averager computes one worker's means. It stores no members, and reads them on every pass. Its own
// matrices are in the first lane of w.
type Averager struct {
	// group is nil until a mean needs tiles of members.
	*group
	*Average
	w *geom.Workspace
	// inPlace takes the Euclidean means that it can.
	inPlace inPlaceMean
}

// NewAverager takes the spec of a mean, and must be closed.
func NewAverager(w *geom.Workspace, spec *Spec, average *Average) *Averager {
	w.Use(1)
	return &Averager{Average: average, w: w, inPlace: inPlaceMean{spec: spec}}
}

// Close releases the Averager's memory.
func (a *Averager) Close() {
	if a.group != nil {
		a.group.Close()
	}
}

// Mean writes an item's mean, which is NaN unless the status is good or MaxIter.
func (a *Averager) Mean(dst []float64, item int) spd.Status {
	if a.Average == Averages[spd.Euclid] && a.inPlace.mean(a.w, dst, item) {
		return spd.OK
	}
	if a.group == nil {
		a.group = New(a.w, a.inPlace.spec, 1).group
		a.selection = &a.staged[0]
		a.loadBlock = a.summing(a.summand, true)
	}
	w := a.w
	defer w.Rewind(w.Mark())
	a.reset(a.Spec, item)
	x := w.Matrix()
	status := spd.Status(a.loadMembers())
	if status == spd.OK {
		a.sumInto(x)
		status = a.finish(a, x)
	}
	var overflow [1]geom.Verdict
	w.NoteOverflow(x, overflow[:])
	if overflow[0] != geom.Sound && (status.Good() || status == spd.MaxIter) {
		status = spd.NotFinite
	}
	x = w.Stored(a.Field, x)
	x.Get(0, dst)
	if !status.Good() && status != spd.MaxIter {
		for k := range dst {
			dst[k] = math.NaN()
		}
	}
	return status
}

// summing returns the work on a block that sums a summand over its members, weighted by their shares.
// Only the pass that loads them judges their rounding.
func (a *Averager) summing(summand summand, loads bool) func(d *geom.Workspace, block int) {
	return func(d *geom.Workspace, block int) {
		defer d.Rewind(d.Mark())
		sum, members, shares := newSum(d), d.Matrix(), d.Scalars()
		from, to := a.blockRange(block)
		clear(a.verdicts[from:to])
		mark := d.Mark()
		for first := from; first < to; first += d.Lanes {
			d.Use(min(d.Lanes, to-first))
			member := geom.Operand{Matrix: members, Verdicts: a.verdicts[first:][:d.Count]}
			if loads {
				member.Rounded = a.roundedFrom(first)
			}
			a.read(d, members, func(lane int) int { return first + lane }, member.Verdicts)
			summand(d, &member)
			for lane := range d.Count {
				shares.Data[lane] = a.share(first + lane)
			}
			d.Map(tile.AddMul, sum, members, shares)
			d.Rewind(mark)
		}
		a.sums.SumLanes(block, &sum, 1)
	}
}

// sum sets dst to the weighted sum of a summand over all the members.
func (a *Averager) sum(dst tile.Tile, summand summand) {
	a.eachBlock(a.summing(summand, false))
	a.sumInto(dst)
}

// sumInto sets dst to the total of the last pass. It fills the spare lanes too, since the kernels
// work on them.
func (a *Averager) sumInto(dst tile.Tile) {
	a.total(&dst, 0, &a.sums)
	dst.Spread(&dst, 0)
}

// spread returns a new tile of d that has x's first lane in every lane.
func spread(d *geom.Workspace, x tile.Tile) tile.Tile {
	copied := d.New(x.Rows, x.Cols, 1)
	return copied.Spread(&x, 0)
}

// cholesky replaces x with its factor.
func (a *Averager) cholesky(x tile.Tile) spd.Status {
	var verdict [1]geom.Verdict
	a.w.PrepareFactor(&geom.Operand{Matrix: x, Verdicts: verdict[:]})
	return spd.Status(verdict[0])
}

func (a *Averager) invert(x tile.Tile) spd.Status {
	status := a.cholesky(x)
	a.w.Inverse(x, x)
	return status
}

func (a *Averager) exponentiate(x tile.Tile) spd.Status {
	log := a.w.Matrix()
	a.w.Apply(tile.Copy, log, x)
	a.w.Exponential(x, log)
	return spd.OK
}

func (a *Averager) fromLogCholesky(x tile.Tile) spd.Status {
	w := a.w
	factor := w.Matrix()
	w.Apply(tile.Copy, factor, x)
	w.ClearUpper(factor)
	w.Apply(tile.Exp, factor.Diagonal(), factor.Diagonal())
	w.Gram(x, factor, tile.LowerOperand)
	return spd.OK
}

// betweenMeans turns the mean of the inverses into the midpoint of the harmonic and the arithmetic mean.
func (a *Averager) betweenMeans(x tile.Tile) spd.Status {
	w := a.w
	defer w.Rewind(w.Mark())
	harmonic, arithmetic := w.Matrix(), w.Matrix()
	w.Apply(tile.Copy, harmonic, x)
	a.sum(arithmetic, asGiven)
	status := a.invert(harmonic)
	status = max(status, a.cholesky(harmonic))
	status = max(status, a.cholesky(arithmetic))
	w.Geodesic(x, arithmetic, harmonic, 0.5)
	return status
}

// dot is the Frobenius product.
func (a *Averager) dot(x, y tile.Tile) float64 {
	defer a.w.Rewind(a.w.Mark())
	product := a.w.Scalars()
	a.w.Inner(product, x, y)
	return product.Data[0]
}

// An iterated mean has converged at a relative step of convergedStep. It is at the limit of precision
// when its steps are below noisyStep, and maxIdleSteps in a row have been no smaller than the smallest.
const (
	convergedStep = 1e-11
	noisyStep     = 1e-5
	maxIdleSteps  = 5
	maxMeanSteps  = 2000
)

// converge repeats a step, which returns its relative size, until the mean has converged.
func (a *Averager) converge(step func() float64) spd.Status {
	least, idle := math.Inf(1), 0
	for steps := 0; steps < maxMeanSteps && a.Context.Err() == nil; steps++ {
		mark := a.w.Mark()
		size := step()
		a.w.Rewind(mark)
		idle++
		switch {
		case math.IsNaN(size):
			return spd.NotFinite
		case size <= convergedStep:
			return spd.OK
		case size < least:
			least, idle = size, 0
		case idle >= maxIdleSteps && size < noisyStep:
			return spd.AtPrecision
		}
	}
	return spd.MaxIter
}
