package batch

import (
	"context"
	"sync"

	"github.com/spdopt/spdopt/spd"
)

// Three chunks are in flight: one being read, one worked on and one written. Each
// holds about cachedFloats, to stay in the cache, or more if that is too few items
// for the workers, but no more than mostFloats unless one item does.
const (
	chunksInFlight = 3
	cachedFloats   = 1 << 18
	mostFloats     = 2 << 20
	itemsPerWorker = 256
)

// Source is an array that is read in parts, such as an *npy.Reader. It is complex if it
// also has these methods and the first returns true:
//
//	IsComplex() bool
//	ReadComplex(dst []complex128, offset int) error
//
// ReadComplex is then called in place of ReadValues, and its chunks' arrays are Complex.
type Source interface {
	Shape() []int
	// ReadValues fills dst with the elements from offset on, in row-major order.
	// Stream's offsets never go back, unless the source is cut into windows, or is
	// repeated along one of the batch's axes and is not a single item.
	ReadValues(dst []float64, offset int) error
}

type complexSource interface {
	IsComplex() bool
	ReadComplex(dst []complex128, offset int) error
}

// Input is one operand of a stream.
type Input struct {
	Source Source
	// ItemAxes is how many of its last axes make one item.
	ItemAxes int
	// Sampling, if it has a Window, makes the first input's windows the items. A
	// chunk then holds the stretch of signal that its windows cover. That may have
	// fewer samples than channels, so give the work a Sampling with a Layout.
	Sampling spd.Sampling
}

// Chunk is a run of consecutive items.
type Chunk[R any] struct {
	// First is the index of the first, in row-major order of the whole batch.
	First, Count int
	// Inputs has an array for each input. Together they broadcast to the chunk.
	Inputs []spd.Array
	// Result is the caller's. Chunks are recycled, so its memory can be reused.
	Result R
}

// Stream works through a batch in bounded memory, reading, working and writing
// at the same time. R is what the work makes of a chunk, such as a [Result] or an
// [spd.Array].
type Stream[R any] struct {
	Inputs []Input
	// ResultSize is how many numbers the work produces for each item, with a complex one
	// counted as two. It sizes the chunks.
	ResultSize int
	// Work fills in a chunk's Result, and Write stores it. Each sees the chunks in
	// order, one at a time. An error from either ends the stream, so Work should
	// keep a [*spd.ItemError] in the result and not return it.
	Work  func(ctx context.Context, chunk *Chunk[R]) error
	Write func(chunk *Chunk[R]) error
}

// Shape returns the batch shape to which the inputs broadcast.
func (s *Stream[R]) Shape() ([]int, error) {
	cut, err := newCutter(s.Inputs, s.ResultSize)
	if err != nil {
		return nil, err
	}
	return cut.batch, nil
}

// Run streams the whole batch, and returns the first error.
func (s *Stream[R]) Run(ctx context.Context) error {
	cut, err := newCutter(s.Inputs, s.ResultSize)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	newQueue := func() chan *Chunk[R] { return make(chan *Chunk[R], chunksInFlight) }
	free, read, worked := newQueue(), newQueue(), newQueue()
	for range chunksInFlight {
		free <- &Chunk[R]{Inputs: make([]spd.Array, len(s.Inputs))}
	}
	// pass does one stage's part for every chunk, until the stream fails.
	pass := func(from <-chan *Chunk[R], to chan<- *Chunk[R], do func(*Chunk[R]) error) {
		for chunk := range from {
			if ctx.Err() == nil {
				if err := do(chunk); err != nil {
					stop(err)
				}
			}
			to <- chunk
		}
	}

	var stages sync.WaitGroup
	stages.Go(func() {
		defer close(read)
		for first := 0; first < cut.total && ctx.Err() == nil; {
			chunk := <-free
			count, err := cut.read(chunk.Inputs, first)
			if err != nil {
				stop(err)
			}
			chunk.First, chunk.Count = first, count
			first += count
			read <- chunk
		}
	})
	stages.Go(func() { pass(worked, free, s.Write) })
	pass(read, worked, func(chunk *Chunk[R]) error { return s.Work(ctx, chunk) })
	close(worked)
	stages.Wait()
	return context.Cause(ctx)
}
