package spd

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
)

// Set is a batch of matrices made ready for distances to many others: its work
// per matrix is done once. It keeps a copy of the batch's size, and is safe for
// concurrent use.
type Set struct {
	op      *operation
	metric  Metric
	options Options
	field   geom.Field
	n       int // the order at which the matrices are worked on
	batch   []int
	few     bool // this set and those that it is compared with have at most tile.FewItems matrices
	lanes   int  // matrices in a tile
	count   int
	tiles   []geom.Operand
	faults  faults
	// asComplex is the complex form of a real set, made when it is first compared with complex matrices.
	asComplex struct {
		sync.Once
		*Set
	}
}

// NewSet prepares the matrices in a. Bad ones are kept, and reported by the
// methods that meet them. opts.Warn hears of these matrices by their Index, and of
// those given to [Set.Distances] by their Item.
func NewSet(ctx context.Context, a Array, metric Metric, opts *Options) (*Set, error) {
	s, err := newSet(ctx, a, metric, opts, false)
	if err == nil {
		s.warnOfMembers(opts)
	}
	return s, err
}

func newSet(ctx context.Context, a Array, metric Metric, opts *Options, few bool) (*Set, error) {
	s := new(Set)
	if err := s.prepare(ctx, a, metric, opts, few); err != nil {
		return nil, err
	}
	return s, ctx.Err()
}

// prepare makes s the set of the matrices in a, in the memory of the tiles that it had.
func (s *Set) prepare(ctx context.Context, a Array, metric Metric, opts *Options, few bool) (err error) {
	*s = Set{metric: metric, field: a.field(), few: few, tiles: s.tiles}
	s.op, err = metric.operation()
	if err != nil {
		return err
	}
	s.batch, s.n, err = a.matrices()
	if err != nil {
		return err
	}
	s.options, err = opts.resolve(s.n)
	if err != nil {
		return err
	}
	s.count = shape.Size(s.batch)
	s.faults.total = s.count

	s.allocate()
	j := newTileJob(ctx, s, len(s.tiles))
	j.matrices, j.how = a.Data, s.options.intake(s.field, s.n, false)
	j.run((*tileJob).load)
	return nil
}

// load prepares the set's tiles, one in each task.
func (j *tileJob) load(w *geom.Workspace) {
	s := j.set
	for t := range j.tasks {
		w.Use(min(s.lanes, s.count-t*s.lanes))
		x := &s.tiles[t]
		offsets := consecutive(w.Offsets[:w.Count], t*s.lanes, s.field.Floats(s.n))
		s.op.roles[0].load(w, x, j.matrices, offsets, j.how)
		for lane, verdict := range x.Verdicts {
			if verdict != geom.Sound {
				s.faults.note(t*s.lanes+lane, verdict)
			}
		}
	}
}

// allocate gives the set its tiles. They are zeros, unless it had tiles whose memory can serve again.
func (s *Set) allocate() {
	w := geom.AcquireFor(s.options.Backend, s.n, s.op.useFor(s.few))
	defer w.Release()
	s.lanes = w.Lanes
	tiles := (s.count + w.Lanes - 1) / w.Lanes
	s.tiles = slices.Grow(s.tiles[:0], tiles)[:tiles]
	for t, old := range s.tiles {
		count := min(s.lanes, s.count-t*s.lanes)
		matrix, size := tile.Layout(s.n, s.n, w.Width, w.PanelsFor(count))
		matrix.Data = old.Matrix.Data
		if cap(matrix.Data) < size {
			matrix.Data = tile.Aligned(size)
		}
		matrix.Data = matrix.Data[:size]
		s.tiles[t] = geom.Operand{Matrix: matrix, Verdicts: zeroed(old.Verdicts, count)}
		if s.options.judgesRounding() {
			s.tiles[t].Rounded = zeroed(old.Rounded, count)
		}
	}
}

// zeroed returns so many zeros, in the memory of old if that is enough.
func zeroed[T any](old []T, count int) []T {
	zeros := slices.Grow(old[:0], count)[:count]
	clear(zeros)
	return zeros
}

// rowSets holds the sets that Distances has finished with, for the sake of their memory.
var rowSets = sync.Pool{New: func() any { return new(Set) }}

func (s *Set) recycle() {
	*s = Set{tiles: s.tiles}
	rowSets.Put(s)
}

// promoted returns a real set as a complex one, with the order and options of the complex set rows.
// Every preparation commutes with the embedding, so none is done again.
func (s *Set) promoted(rows *Set) *Set {
	s.asComplex.Do(func() {
		p := &Set{
			op: s.op, options: rows.options, field: geom.Complex, n: rows.n,
			batch: s.batch, few: s.few, count: s.count,
		}
		p.allocate()
		for k := range s.count {
			to, from := &p.tiles[k/p.lanes], &s.tiles[k/s.lanes]
			geom.EmbedLane(to.Matrix, k%p.lanes, &from.Matrix, k%s.lanes)
			to.Verdicts[k%p.lanes] = from.Verdicts[k%s.lanes]
		}
		s.asComplex.Set = p
	})
	return s.asComplex.Set
}

// tileJob shares tasks, each about the work of one tile of a set, among the workers. Jobs are pooled, and hold what
// their tasks need, so that a call on one worker allocates nothing.
type tileJob struct {
	set   *Set
	queue fanout.Queue
	claim int
	// matrices and how are for load, and pass is for compare.
	matrices []float64
	how      geom.Intake
	pass     pairPass
}

var tileJobs = sync.Pool{New: func() any { return new(tileJob) }}

func newTileJob(ctx context.Context, s *Set, tasks int) *tileJob {
	j := tileJobs.Get().(*tileJob)
	j.set, j.queue.Context, j.queue.Total = s, ctx, tasks
	return j
}

// run calls work once for each worker, and then releases the job.
func (j *tileJob) run(work func(*tileJob, *geom.Workspace)) {
	s := j.set
	tileFloats := s.lanes * s.n * s.n
	workers := workersFor(s.options.Workers, j.queue.Total, tileFloats)
	j.claim = max(1, min(claimFloats/tileFloats, j.queue.Total/workers))
	if workers == 1 {
		j.inWorkspace(work, workers)
	} else {
		fanout.Run(workers, func(int) { j.inWorkspace(work, workers) })
	}
	*j = tileJob{}
	tileJobs.Put(j)
}

func (j *tileJob) inWorkspace(work func(*tileJob, *geom.Workspace), workers int) {
	s := j.set
	w := geom.AcquireFor(s.options.Backend, s.n, s.op.useFor(s.few))
	defer w.Release()
	w.Assume(s.field)
	w.Watch(j.queue.Context)
	w.Enlist(s.options.Workers, workers)
	defer tile.Recover(j.queue.Context)
	work(j, w)
}

// tasks iterates over the tasks that fall to one worker.
func (j *tileJob) tasks(yield func(task int) bool) {
	for from, to := j.queue.Take(j.claim); from < to; from, to = j.queue.Take(j.claim) {
		for task := from; task < to; task++ {
			if !yield(task) {
				return
			}
		}
	}
}

// Err returns an [*ItemError] if some of the set's matrices are bad.
func (s *Set) Err() error { return s.faults.err() }

// Distances sets dst to the distance from every matrix in a to every one in the
// set. Its shape is a's batch shape followed by the set's. A pair with a bad
// matrix gives NaN. An [*ItemError] describes a's matrices; see also [Set.Err].
// On one worker, a repeated call with the same dst and matrices of the set's field allocates nothing.
func (s *Set) Distances(ctx context.Context, dst *Array, a Array) error {
	return s.distances(ctx, dst, a, s.options.Warn)
}

// distances takes the Warn of the present call, since a cached set has that of the call that made it.
func (s *Set) distances(ctx context.Context, dst *Array, a Array, warn func(Warning)) error {
	if s.field == geom.Complex {
		a = a.promoted()
	}
	options := s.options
	options.Warn = warn
	rows := rowSets.Get().(*Set)
	defer rows.recycle()
	if err := cmp.Or(rows.prepare(ctx, a, s.metric, &options, s.few), ctx.Err()); err != nil {
		return err
	}
	if n := s.n / s.field.Parts() * rows.field.Parts(); rows.n != n {
		return errSizes(rows.field, rows.n, n)
	}
	if rows.field != s.field {
		s = s.promoted(rows)
	}
	if err := dst.reshape(geom.Real, rows.batch, s.batch); err != nil {
		return err
	}
	// The larger side fills the lanes.
	pass := pairPass{outer: rows, inner: s, to: rows.count, dst: dst.Data, outerStep: s.count, innerStep: 1}
	if rows.count > s.count {
		pass = pairPass{
			outer: s, inner: rows, to: s.count, swapped: true,
			dst: dst.Data, outerStep: 1, innerStep: s.count,
		}
	}
	if err := pass.run(ctx); err != nil {
		return err
	}
	rows.eachRounded(func(item int) { warn(Warning{Cause: SingularInFloat32, Item: item, Index: -1}) })
	return rows.Err()
}

// pairPass computes a block of a table of distances. Each matrix of the outer set is copied into
// every lane, and compared with one tile of the inner set at a time.
type pairPass struct {
	outer, inner *Set
	// The outer matrices have the indices [from, to).
	from, to int
	// swapped makes the inner matrix the first operand.
	swapped bool
	// triangle leaves out the pairs whose inner index is not the greater.
	triangle bool
	// The distance from outer i to inner j goes to dst[(i−from)·outerStep + j·innerStep].
	dst                  []float64
	outerStep, innerStep int
}

func (c *pairPass) run(ctx context.Context) error {
	j := newTileJob(ctx, c.inner, (c.to-c.from)*len(c.inner.tiles))
	j.pass = *c
	j.run((*tileJob).compare)
	return ctx.Err()
}

// pairOperands spares each worker of a pass an allocation.
var pairOperands = sync.Pool{New: func() any { return new(operands) }}

// compare does a worker's part of the pass. A task is one outer matrix and one inner tile.
func (j *tileJob) compare(w *geom.Workspace) {
	c, s := &j.pass, j.set
	tiles := len(s.tiles)
	in := pairOperands.Get().(*operands)
	defer func() {
		*in = operands{}
		pairOperands.Put(in)
	}()
	one, many := &in[0], &in[1]
	if c.swapped {
		one, many = many, one
	}
	matrix, out := w.Matrix(), w.Scalars()
	spread := -1 // the outer matrix that is now in every lane
	for task := range j.tasks {
		i := c.from + task/tiles
		t := task % tiles
		first := t * s.lanes
		end := min((t+1)*s.lanes, s.count)
		if c.triangle {
			first = max(first, i+1)
			if first >= end {
				continue
			}
		}
		source := &c.outer.tiles[i/s.lanes]
		if spread != i {
			one.Matrix = matrix.Spread(&source.Matrix, i%s.lanes)
			spread = i
		}
		// Whole panels before the first wanted pair are skipped.
		skipped := first % s.lanes / w.Width
		base := t*s.lanes + skipped*w.Width
		many.Matrix = s.tiles[t].Matrix.From(skipped)
		w.Use(end - base)
		// So are the lanes before it, which could take a route of their own.
		for lane := range w.Width {
			w.Skip[lane] = lane < first-base
		}
		s.op.apply(w, s.field, out, in)
		for k := first; k < end; k++ {
			d := out.Data[k-base]
			if source.Verdicts[i%s.lanes] != geom.Sound || s.tiles[t].Verdicts[k%s.lanes] != geom.Sound {
				d = math.NaN()
			}
			c.dst[(i-c.from)*c.outerStep+k*c.innerStep] = d
		}
	}
}

// isFew reports whether a batch is too short to fill a wide panel.
func isFew(a Array) bool {
	batch, _, err := a.matrices()
	return err == nil && shape.Size(batch) <= tile.FewItems
}

// Pairwise sets dst to the distance from every matrix in a to every one in b. Its
// shape is a's batch shape followed by b's. If b is the zero Array, a is compared
// with itself, and only half the pairs are computed.
//
// A pair with a bad matrix gives NaN. The statuses of an [*ItemError] are those
// of a's matrices, followed by those of b's.
func Pairwise(ctx context.Context, dst *Array, a, b Array, metric Metric, opts *Options) error {
	if b.Data == nil && b.Shape == nil {
		s, err := NewSet(ctx, a, metric, opts)
		if err != nil {
			return err
		}
		if err := dst.reshape(geom.Real, s.batch, s.batch); err != nil {
			return err
		}
		if err := s.selfBlock(ctx, dst.Data, 0, s.count); err != nil {
			return err
		}
		return s.Err()
	}
	s, err := cachedSet(ctx, b, metric, opts, isFew(a) && isFew(b))
	if err != nil {
		return err
	}
	var warn func(Warning)
	if opts != nil {
		warn = opts.Warn
	}
	s.warnOfMembers(opts)
	var bad *ItemError
	err = s.distances(ctx, dst, a, warn)
	if err != nil && !errors.As(err, &bad) {
		return err
	}
	if bad == nil && s.Err() == nil {
		return nil
	}
	rows := shape.Size(a.Shape[:len(a.Shape)-2])
	status := make([]Status, rows+s.count)
	if bad != nil {
		copy(status, bad.Status)
	}
	copy(status[rows:], s.faults.status)
	return &ItemError{Status: status}
}
