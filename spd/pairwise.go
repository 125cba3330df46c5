package spd

import (
	"context"
	"errors"
	"math"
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
	s := &Set{metric: metric, field: a.field(), few: few}
	var err error
	s.op, err = metric.operation()
	if err != nil {
		return nil, err
	}
	s.batch, s.n, err = a.matrices()
	if err != nil {
		return nil, err
	}
	s.options, err = opts.resolve(s.n)
	if err != nil {
		return nil, err
	}
	s.count = shape.Size(s.batch)
	s.faults.total = s.count

	s.allocate()
	how := s.options.intake(s.field, s.n, false)
	s.eachTile(ctx, len(s.tiles), func(w *geom.Workspace) func(int) {
		offsets := make([]int, s.lanes)
		return func(t int) {
			w.Use(min(s.lanes, s.count-t*s.lanes))
			x := &s.tiles[t]
			s.op.roles[0].load(w, x, a.Data, consecutive(offsets[:w.Count], t*s.lanes, s.field.Floats(s.n)), how)
			for lane, verdict := range x.Verdicts {
				if verdict != geom.Sound {
					s.faults.note(t*s.lanes+lane, verdict)
				}
			}
		}
	})
	return s, ctx.Err()
}

// allocate gives the set its tiles, of zeros.
func (s *Set) allocate() {
	w := geom.AcquireFor(s.options.Backend, s.n, s.op.useFor(s.few))
	defer w.Release()
	s.lanes = w.Lanes
	s.tiles = make([]geom.Operand, (s.count+w.Lanes-1)/w.Lanes)
	for t := range s.tiles {
		count := min(s.lanes, s.count-t*s.lanes)
		s.tiles[t] = geom.Operand{
			Matrix:   tile.Allocate(s.n, s.n, w.Width, w.PanelsFor(count)),
			Verdicts: make([]geom.Verdict, count),
		}
		if s.options.judgesRounding() {
			s.tiles[t].Rounded = make([]bool, count)
		}
	}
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

// eachTile shares tasks, each about a tile's work, among the workers. start
// gives a worker the function that does one.
func (s *Set) eachTile(ctx context.Context, tasks int, start func(w *geom.Workspace) func(task int)) {
	queue := fanout.Queue{Context: ctx, Total: tasks}
	tileFloats := s.lanes * s.n * s.n
	workers := workersFor(s.options.Workers, tasks, tileFloats)
	claim := max(1, min(claimFloats/tileFloats, tasks/workers))
	fanout.Run(workers, func(int) {
		w := geom.AcquireFor(s.options.Backend, s.n, s.op.useFor(s.few))
		defer w.Release()
		w.Assume(s.field)
		w.Watch(ctx)
		w.Enlist(s.options.Workers, workers)
		defer tile.Recover(ctx)
		do := start(w)
		for from, to := queue.Take(claim); from < to; from, to = queue.Take(claim) {
			for task := from; task < to; task++ {
				do(task)
			}
		}
	})
}

// Err returns an [*ItemError] if some of the set's matrices are bad.
func (s *Set) Err() error { return s.faults.err() }

// Distances sets dst to the distance from every matrix in a to every one in the
// set. Its shape is a's batch shape followed by the set's. A pair with a bad
// matrix gives NaN. An [*ItemError] describes a's matrices; see also [Set.Err].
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
	rows, err := newSet(ctx, a, s.metric, &options, s.few)
	if err != nil {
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
	s := c.inner
	tiles := len(c.inner.tiles)
	s.eachTile(ctx, (c.to-c.from)*tiles, func(w *geom.Workspace) func(int) {
		var in operands
		one, many := &in[0], &in[1]
		if c.swapped {
			one, many = many, one
		}
		matrix, out := w.Matrix(), w.Scalars()
		spread := -1 // the outer matrix that is now in every lane
		return func(task int) {
			i := c.from + task/tiles
			t := task % tiles
			first := t * s.lanes
			end := min((t+1)*s.lanes, s.count)
			if c.triangle {
				first = max(first, i+1)
				if first >= end {
					return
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
			s.op.apply(w, s.field, out, &in)
			for j := first; j < end; j++ {
				d := out.Data[j-base]
				if source.Verdicts[i%s.lanes] != geom.Sound || s.tiles[t].Verdicts[j%s.lanes] != geom.Sound {
					d = math.NaN()
				}
				c.dst[(i-c.from)*c.outerStep+j*c.innerStep] = d
			}
		}
	})
	return ctx.Err()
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
