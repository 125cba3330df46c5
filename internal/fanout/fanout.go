// Package fanout shares a range of items among goroutines.
package fanout

import (
	"context"
	"runtime"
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
// any is raised again in the caller.
func Run(workers int, work func(worker int)) {
	if workers <= 1 {
		work(0)
		return
	}
	var group sync.WaitGroup
	var failure atomic.Pointer[any]
	for worker := range workers {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					failure.Store(&cause)
				}
			}()
			work(worker)
		})
	}
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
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
