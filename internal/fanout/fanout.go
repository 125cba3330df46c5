// Package fanout shares a range of items among goroutines.
package fanout

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Workers returns the goroutines to use when the caller asked for the given
// number, zero meaning one per processor. Far more than there are processors would
// only cost memory.
func Workers(asked int) int {
	if asked > 0 {
		return min(asked, 4*max(runtime.NumCPU(), runtime.GOMAXPROCS(0)))
	}
	return runtime.GOMAXPROCS(0)
}

// Run calls work(0), …, work(workers−1) at once and waits for them. A panic in
// any is raised again in the caller, with the same value. If nothing recovers it,
// the crash shows the worker's stack too.
func Run(workers int, work func(worker int)) {
	if workers <= 1 {
		work(0)
		return
	}
	var group sync.WaitGroup
	var first atomic.Pointer[failure]
	for worker := range workers {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					first.CompareAndSwap(nil, &failure{cause, debug.Stack()})
				}
			}()
			work(worker)
		})
	}
	group.Wait()
	if f := first.Load(); f != nil {
		f.raise()
	}
}

// RunOn is Run for work on one shared value. Work needs no closure, so a single worker allocates nothing.
func RunOn[T any](workers int, shared T, work func(T)) {
	if workers <= 1 {
		work(shared)
		return
	}
	Run(workers, func(int) { work(shared) })
}

// failure is a worker's panic.
type failure struct {
	cause any
	stack []byte
}

// raise panics twice, because a crash prints both values and recover returns only
// the later one.
func (f *failure) raise() {
	defer panic(f.cause)
	panic(fmt.Sprintf("a worker panicked, in %s", f.stack))
}

// Queue hands out the items 0 to Total−1 in order, until its context ends.
type Queue struct {
	Context context.Context
	Total   int
	// Progress, if not nil, is called by one goroutine at a time.
	Progress func(done, total int)

	next  atomic.Int64
	mutex sync.Mutex
	done  int
}

// Take claims up to count items. It returns an empty range when none is left.
func (q *Queue) Take(count int) (from, to int) {
	if q.Context.Err() != nil {
		return 0, 0
	}
	to = int(q.next.Add(int64(count)))
	return min(to-count, q.Total), min(to, q.Total)
}

// Finish reports that count more items are done.
func (q *Queue) Finish(count int) {
	if q.Progress == nil || count == 0 {
		return
	}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.done += count
	q.Progress(q.done, q.Total)
}
