package spd

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
)

const (
	maxOperands = 3
	maxLanes    = tile.MaxLanes
	// A worker claims about this many matrix elements at a time.
	claimFloats = 1 << 15
	// Another worker is started for every so many matrix elements.
	minWorkerFloats = 4096
)

// job is a call, together with a worker for the case that one is enough. Jobs are pooled, so that a
// short call allocates nothing.
type job struct {
	call
	alone worker
}

// call is one call of an operation.
type call struct {
	*operation
	Options
	how     geom.Intake
	field   geom.Field
	n       int // the order at which matrices are worked on
	inputs  [maxOperands][]float64
	stretch [maxOperands]shape.Stretch
	dst     []float64
	queue   fanout.Queue
	faults  faults
	rounded roundedItems
}

var jobPool = sync.Pool{New: func() any { return new(job) }}

// useFor is use for a batch that may be too short to fill a wide panel.
func (op *operation) useFor(few bool) tile.Use {
	if use := op.use(); use != tile.Tridiagonal || !few {
		return use
	}
	return tile.Few
}

// run applies the operation to the broadcast inputs. Every batch function of matrices goes through it.
func (op *operation) run(ctx context.Context, dst *Array, opts *Options, inputs ...Array) error {
	j := jobPool.Get().(*job)
	j.operation = op
	err := j.run(ctx, dst, opts, inputs)
	j.call = call{}
	jobPool.Put(j)
	return err
}

func (j *job) run(ctx context.Context, dst *Array, opts *Options, inputs []Array) error {
	j.field = anyComplex(inputs...)
	if j.field == geom.Complex {
		for k, in := range inputs {
			if j.roles[k].form.field(j.field) == geom.Complex {
				inputs[k] = in.promoted()
			}
		}
	}
	batch, err := j.bind(inputs)
	if err != nil {
		return err
	}
	j.Options, err = opts.resolve(j.n)
	if err != nil {
		return err
	}
	j.how = j.intake(j.field, j.n, false)
	rows, cols, axes := j.result.dims(j.n / j.field.Parts())
	item := []int{rows, cols}[2-axes:]
	if err := dst.reshape(j.result.field(j.field), batch, item, inputs...); err != nil {
		return err
	}
	total := shape.Size(batch)
	j.dst, j.faults.total = dst.Data, total
	j.queue.Context = ctx
	j.queue.Total = total
	j.queue.Progress = j.Progress
	if workers := workersFor(j.Workers, total, j.n*j.n); workers > 1 {
		fanout.Run(workers, func(int) { j.work(new(worker), workers) })
	} else if total > 0 {
		j.work(&j.alone, 1)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	j.warnOfRounding()
	return j.faults.err()
}

// workersFor leaves out the workers that would have too little to do.
func workersFor(asked, items, itemFloats int) int {
	itemsPerWorker := max(1, minWorkerFloats/itemFloats)
	if enough := 1 + items/itemsPerWorker; enough > 1 {
		return min(fanout.Workers(asked), items, enough)
	}
	return 1
}

// claimFor returns how many items a worker should take at a time: whole tiles,
// unless that would leave another worker without any.
func claimFor(w *geom.Workspace, items, workers, itemFloats int) int {
	share := w.PanelsFor((items+workers-1)/workers) * w.Width
	return min(share, w.Lanes*max(1, claimFloats/(w.Lanes*itemFloats)))
}

// bind checks the inputs against the roles, and returns their joint batch shape.
func (j *job) bind(inputs []Array) (batch []int, err error) {
	var own [maxOperands][]int
	for k, in := range inputs {
		if j.roles[k].form != matrixForm {
			continue
		}
		var n int
		own[k], n, err = in.matrices()
		if err != nil {
			return nil, err
		}
		if j.n != 0 && n != j.n {
			return nil, errSizes(j.field, j.n, n)
		}
		j.n = n
	}
	for k, in := range inputs {
		switch j.roles[k].form {
		case featureForm:
			own[k], err = featureBatch(in, j.n/j.field.Parts())
		case scalarForm:
			own[k], err = in.Shape, in.Check()
		}
		if err != nil {
			return nil, err
		}
		batch, err = shape.Broadcast(batch, own[k])
		if err != nil {
			return nil, err
		}
	}
	for k, in := range inputs {
		j.inputs[k] = in.Data
		j.stretch[k] = shape.NewStretch(own[k], batch)
	}
	return batch, nil
}

func errSizes(f geom.Field, first, second int) error {
	return fault.Shape.Errorf("the matrices differ in size: %[1]d×%[1]d and %[2]d×%[2]d",
		first/f.Parts(), second/f.Parts())
}

// featureBatch returns the batch shape of the tangent features of n×n matrices.
func featureBatch(features Array, n int) ([]int, error) {
	_, count, _ := featureForm.dims(n)
	if len(features.Shape) == 0 || features.Shape[len(features.Shape)-1] != count {
		return nil, fault.Shape.Errorf("%d×%d matrices have %d features, but the shape is %s",
			n, n, count, shape.String(features.Shape))
	}
	batch, _ := shape.Split(features.Shape, 1)
	return batch, features.Check()
}

// worker is one goroutine's part in a job.
type worker struct {
	*geom.Workspace
	in       operands
	out      tile.Tile
	verdicts [maxOperands][maxLanes]geom.Verdict
	rounded  [maxOperands][maxLanes]bool
	// Operand k now has the items at loaded[k][:loadedLanes[k]], so a broadcast operand that
	// repeats them is not prepared again. loadedLanes[k] may also be shared.
	loaded      [maxOperands][maxLanes]int
	loadedLanes [maxOperands]int
	offsets     [maxLanes]int // scratch
}

// work claims items from the queue and computes them, a tile at a time, until none is left.
func (j *job) work(w *worker, workers int) {
	use := j.useFor(j.queue.Total <= tile.FewItems*workers)
	w.Workspace = geom.AcquireFor(j.Backend, j.n, use)
	w.loadedLanes = [maxOperands]int{}
	defer func() { w.Workspace, w.in, w.out = nil, operands{}, tile.Tile{} }()
	defer w.Release()
	w.Assume(j.field)
	w.Watch(j.queue.Context)
	w.Enlist(j.Workers, workers)
	defer tile.Recover(j.queue.Context)
	for k, role := range j.roles {
		w.in[k] = role.newOperand(w.Workspace, j.field, w.verdicts[k][:])
		if j.judgesRounding() {
			w.in[k].Rounded = w.rounded[k][:]
			clear(w.in[k].Rounded)
		}
		if j.stretch[k].Count == 1 {
			j.share(w, k, use)
		}
	}
	w.out = j.result.newStored(w.Workspace, j.field)

	claim := claimFor(w.Workspace, j.queue.Total, workers, j.n*j.n)
	for from, to := j.queue.Take(claim); from < to; from, to = j.queue.Take(claim) {
		for first := from; first < to; first += w.Lanes {
			w.Use(min(w.Lanes, to-first))
			j.runTile(w, first)
		}
		j.queue.Finish(to - from)
	}
}

// share lets one panel of an operand of one item stand for all, where that saves work.
func (j *job) share(w *worker, k int, use tile.Use) {
	x := &w.in[k]
	if cached := j.cachedOperand(w, k, use); cached != nil {
		x.Matrix = cached.Matrix
		x.Root = cached.Root
		x.Verdicts[0] = cached.Verdicts[0]
		copy(x.Rounded, cached.Rounded)
	} else if j.queue.Total > w.Width {
		j.loadShared(w, k, x, j.inputs[k])
	} else {
		return
	}
	x.Matrix = x.Matrix.Repeated()
	x.Root = x.Root.Repeated()
	w.loadedLanes[k] = shared
	for lane := range w.Lanes {
		x.Verdicts[lane] = x.Verdicts[0]
		w.rounded[k][lane] = w.rounded[k][0]
	}
}

// loadShared fills x's first panel with the one item of operand k.
func (j *job) loadShared(w *worker, k int, x *geom.Operand, item []float64) {
	w.Use(w.Width)
	clear(w.offsets[:w.Width])
	j.roles[k].load(w.Workspace, x, item, w.offsets[:w.Width], j.how)
}

// shared, in worker.loadedLanes, marks an operand of one item that was loaded once for all tiles.
const shared = -1

// runTile computes the w.Count items from first on.
func (j *job) runTile(w *worker, first int) {
	for k := range j.roles {
		if w.loadedLanes[k] != shared {
			j.loadOperand(w, k, first)
		}
	}
	size := w.out.Rows * w.out.Cols
	w.Expect(j.dst[first*size:][:w.Count*size])
	j.apply(w.Workspace, j.field, w.out, &w.in)

	var verdicts [maxLanes]geom.Verdict
	for k := range j.roles {
		if w.verdicts[k] != [maxLanes]geom.Verdict{} {
			for lane := range w.Count {
				verdicts[lane].Note(w.verdicts[k][lane])
			}
		}
	}
	if !j.bounded {
		w.NoteOverflow(w.out, verdicts[:])
	}
	if j.judgesRounding() {
		j.noteRounded(w, first, verdicts[:])
	}
	w.Unpack(j.dst, consecutive(w.offsets[:w.Count], first, size), w.out)
	if verdicts != [maxLanes]geom.Verdict{} {
		j.faults.spoil(j.dst, size, first, verdicts[:w.Count])
	}
}

// loadOperand gives operand k the items that the batch has from first on, unless it has them already.
func (j *job) loadOperand(w *worker, k, first int) {
	role, x, stretch := &j.roles[k], &w.in[k], &j.stretch[k]
	input := j.inputs[k]
	offsets := w.offsets[:w.Count]
	size := x.Matrix.Rows * x.Matrix.Cols
	if role.form == matrixForm {
		size = j.field.Floats(j.n)
	}
	if stretch.Whole {
		role.load(w.Workspace, x, input, consecutive(offsets, first, size), j.how)
		next := first + w.Count
		w.Expect(input[next*size : min((next+w.Count)*size, len(input))])
		return
	}
	for lane := range offsets {
		offsets[lane] = stretch.Index(first+lane) * size
	}
	if w.loadedLanes[k] >= w.Count && slices.Equal(offsets, w.loaded[k][:w.Count]) {
		return
	}
	w.loadedLanes[k] = copy(w.loaded[k][:], offsets)
	role.load(w.Workspace, x, input, offsets, j.how)
}

// consecutive fills offsets with those of the items from first on.
func consecutive(offsets []int, first, size int) []int {
	for lane := range offsets {
		offsets[lane] = (first + lane) * size
	}
	return offsets
}

// spoil records the bad items from first on, and makes their results NaN.
func (f *faults) spoil(dst []float64, size, first int, verdicts []geom.Verdict) {
	for lane, verdict := range verdicts {
		if verdict != geom.Sound {
			f.note(first+lane, verdict)
			for i := range size {
				dst[(first+lane)*size+i] = math.NaN()
			}
		}
	}
}
