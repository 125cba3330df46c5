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
)

// form is the shape of one item.
type form uint8

const (
	matrixForm   form = iota // (n, n)
	scalarForm               // ()
	spectrumForm             // (n)
	featureForm              // (n(n+1)/2)
)

func (f form) dims(n int) (rows, cols, axes int) {
	switch f {
	case scalarForm:
		return 1, 1, 0
	case spectrumForm:
		return 1, n, 1
	case featureForm:
		return 1, n * (n + 1) / 2, 1
	}
	return n, n, 2
}

// role says what an operation needs of one operand.
type role struct {
	form     form
	positive bool // the floor applies
	rotation bool // prepare sets Operand.Rotation
	prepare  func(w *geom.Workspace, x *geom.Operand)
}

var (
	symmetricRole = role{}
	positiveRole  = role{positive: true}
	factorRole    = role{positive: true, prepare: (*geom.Workspace).PrepareFactor}
	referenceRole = role{positive: true, rotation: true, prepare: (*geom.Workspace).PrepareReference}
	featuresRole  = role{form: featureForm}
)

// operands are the inputs of an operation. They may be reused for the next tile,
// so it must not change them.
type operands = [maxOperands]geom.Operand

// operation is a function of one item from each operand.
type operation struct {
	roles  []role
	result form
	// bounded says that sound operands cannot make the result overflow.
	bounded bool
	compute func(w *geom.Workspace, dst tile.Tile, in *operands)
}

// job is one call of an operation.
type job struct {
	*operation
	Options
	n       int
	inputs  [maxOperands][]float64
	stretch [maxOperands]shape.Stretch
	dst     []float64
	queue   fanout.Queue
	faults  faults
}

func (op *operation) run(ctx context.Context, dst *Array, opts *Options, inputs ...Array) error {
	j := &job{operation: op}
	batch, err := j.bind(inputs)
	if err != nil {
		return err
	}
	if j.Options, err = opts.resolve(j.n); err != nil {
		return err
	}
	rows, cols, axes := op.result.dims(j.n)
	if err := dst.reshape(batch, []int{rows, cols}[2-axes:], inputs...); err != nil {
		return err
	}
	total := shape.Size(batch)
	j.dst, j.faults.total = dst.Data, total
	j.queue.Context, j.queue.Total, j.queue.Progress = ctx, total, j.Progress
	if total > 0 {
		workers := workersFor(j.Workers, total, j.n*j.n)
		fanout.Run(workers, func(int) { j.work(workers) })
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return j.faults.err()
}

// workersFor leaves out the workers that would have too little to do.
func workersFor(asked, items, itemFloats int) int {
	if enough := 1 + items/max(1, 4096/itemFloats); enough > 1 {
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
		if own[k], n, err = in.matrices(); err != nil {
			return nil, err
		}
		if j.n != 0 && n != j.n {
			return nil, fault.Shape.Errorf("the matrices differ in size: %d×%d and %d×%d", j.n, j.n, n, n)
		}
		j.n = n
	}
	for k, in := range inputs {
		if j.roles[k].form == featureForm {
			if own[k], err = featureBatch(in, j.n); err != nil {
				return nil, err
			}
		}
		if batch, err = shape.Broadcast(batch, own[k]); err != nil {
			return nil, err
		}
	}
	for k, in := range inputs {
		j.inputs[k], j.stretch[k] = in.Data, shape.NewStretch(own[k], batch)
	}
	return batch, nil
}

func featureBatch(features Array, n int) ([]int, error) {
	_, count, _ := featureForm.dims(n)
	if len(features.Shape) == 0 || features.Shape[len(features.Shape)-1] != count {
		return nil, fault.Shape.Errorf("%d×%d matrices have %d features, but the shape is %s", n, n, count, shape.String(features.Shape))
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
	// loaded holds the offsets of the items that each operand now has.
	loaded  [maxOperands][maxLanes]int
	held    [maxOperands]int
	offsets [maxLanes]int
}

var workerPool = sync.Pool{New: func() any { return new(worker) }}

func (w *worker) release() {
	w.Release()
	w.Workspace, w.in, w.out = nil, operands{}, tile.Tile{}
	workerPool.Put(w)
}

func (j *job) work(workers int) {
	w := workerPool.Get().(*worker)
	w.Workspace, w.held = geom.Acquire(j.Backend, j.n), [maxOperands]int{}
	defer w.release()
	for k, role := range j.roles {
		w.in[k] = role.newOperand(w.Workspace, w.verdicts[k][:])
	}
	rows, cols, _ := j.result.dims(j.n)
	w.out = w.New(rows, cols, w.Panels)

	claim := claimFor(w.Workspace, j.queue.Total, workers, j.n*j.n)
	for from, to := j.queue.Take(claim); from < to; from, to = j.queue.Take(claim) {
		for first := from; first < to; first += w.Lanes {
			w.Use(min(w.Lanes, to-first))
			j.runTile(w, first)
		}
		j.queue.Finish(to - from)
	}
}

func (r role) newOperand(w *geom.Workspace, verdicts []geom.Verdict) geom.Operand {
	rows, cols, _ := r.form.dims(w.N)
	x := geom.Operand{Matrix: w.New(rows, cols, w.Panels), Verdicts: verdicts}
	if r.rotation {
		x.Rotation = w.Matrix()
	}
	return x
}

func (r role) load(w *geom.Workspace, x *geom.Operand, src []float64, offsets []int, floor float64) {
	clear(x.Verdicts)
	if r.form != matrixForm {
		w.Pack(x.Matrix, src, offsets)
		return
	}
	w.Load(x.Matrix, src, offsets, x.Verdicts)
	if r.positive {
		w.Floor(x.Matrix, floor)
	}
	if r.prepare != nil {
		r.prepare(w, x)
	}
}

func (j *job) runTile(w *worker, first int) {
	offsets := w.offsets[:w.Count]
	for k, role := range j.roles {
		x, stretch := &w.in[k], &j.stretch[k]
		size := x.Matrix.Rows * x.Matrix.Cols
		if stretch.Whole {
			consecutive(offsets, first, size)
		} else {
			for lane := range offsets {
				offsets[lane] = stretch.Index(first+lane) * size
			}
			if w.held[k] >= w.Count && slices.Equal(offsets, w.loaded[k][:w.Count]) {
				continue
			}
			w.held[k] = copy(w.loaded[k][:], offsets)
		}
		role.load(w.Workspace, x, j.inputs[k], offsets, j.Floor)
		if input := j.inputs[k]; stretch.Whole {
			w.Expect(input[(first+w.Count)*size : min((first+2*w.Count)*size, len(input))])
		}
	}
	size := w.out.Rows * w.out.Cols
	w.Expect(j.dst[first*size:][:w.Count*size])
	j.compute(w.Workspace, w.out, &w.in)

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
	w.Unpack(j.dst, consecutive(offsets, first, size), w.out)
	if verdicts != [maxLanes]geom.Verdict{} {
		j.faults.spoil(j.dst, size, first, verdicts[:w.Count])
	}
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
