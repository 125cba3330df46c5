package fanout

import (
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"
)

const (
	// patience is how long a goroutine spins before it gives up its processor. It spans the serial
	// steps between two rounds, since waking a thread takes longer than many rounds do.
	patience = 200 * time.Microsecond
	// A helper that spun for most of its life is not started again for this long. That bounds what
	// spinning costs when the helper has only taken the leader's processor.
	rest = 10 * patience
	// spinsPerLook is how many times a flag is read between two looks at the clock.
	spinsPerLook = 4096
)

// Team shares rounds of tasks, which may last only microseconds, between the goroutine that leads
// it and some helpers.
//
// Each member has its own run of a round's tasks, so that it meets the same data from round to round.
// Once that is done it takes what is left of the others'. So the leader never waits for a helper to
// arrive, only for tasks that have begun. Helpers start when a round needs them and end when idle,
// so a team needs no closing.
type Team struct {
	members []member // the first is the leader
	wake    chan struct{}

	// A member reads these only while it holds a task.
	do    func(member, task int)
	tasks int
	// ascending alternates, so that a member starts with the data that it met last.
	ascending bool

	unfinished atomic.Int64
	asleep     atomic.Bool // the leader is waiting on wake
	failure    atomic.Pointer[failure]
}

type member struct {
	unclaimed atomic.Int64 // how many of its own tasks are left, if positive
	_         [120]byte    // keeps the counter, on which a helper spins, in its own cache line
	running   atomic.Bool
	notBefore time.Time // written only while running is set
	_         [96]byte
}

// NewTeam returns a team of the given size, which counts the leader.
func NewTeam(size int) *Team {
	return &Team{members: make([]member, size), wake: make(chan struct{}, 1)}
}

// Size returns the number of members.
func (t *Team) Size() int { return len(t.members) }

// Do calls do once for each task from 0 to tasks−1, and waits for them all. A member does one task at
// a time. A panic drops the tasks that have not begun, and is raised again as in [Run]. Only one
// goroutine may lead at a time, and a task must not call Do.
func (t *Team) Do(tasks int, do func(member, task int)) {
	t.do, t.tasks = do, tasks
	t.ascending = !t.ascending
	t.unfinished.Store(int64(tasks))
	for k := range t.members {
		own := t.firstTask(k+1) - t.firstTask(k)
		if own == 0 {
			continue
		}
		m := &t.members[k]
		m.unclaimed.Store(int64(own))
		if k > 0 && !m.running.Load() && time.Now().After(m.notBefore) {
			m.running.Store(true)
			go t.help(k)
		}
	}
	t.work(0)
	t.wait()
	t.do = nil
	if t.failure.Load() != nil {
		t.failure.Swap(nil).raise()
	}
}

// firstTask returns where a member's own tasks start.
func (t *Team) firstTask(member int) int {
	return (member*t.tasks + len(t.members) - 1) / len(t.members)
}

// work does a member's own tasks, and then any that the others have not begun.
func (t *Team) work(member int) {
	for k := range t.members {
		owner := (member + k) % len(t.members)
		unclaimed := &t.members[owner].unclaimed
		for unclaimed.Load() > 0 {
			index := int(unclaimed.Add(-1))
			if index < 0 {
				break
			}
			task := t.firstTask(owner) + index
			if t.ascending {
				task = t.firstTask(owner+1) - 1 - index
			}
			t.run(member, task)
		}
	}
}

func (t *Team) run(member, task int) {
	defer func() {
		if cause := recover(); cause != nil {
			t.failure.CompareAndSwap(nil, &failure{cause, debug.Stack()})
		}
		last := t.unfinished.Add(-1) == 0
		if last && t.asleep.Load() {
			select {
			case t.wake <- struct{}{}:
			default:
			}
		}
	}()
	if t.failure.Load() == nil {
		t.do(member, task)
	}
}

// wait returns once the round's tasks are finished.
func (t *Team) wait() {
	if spin(&t.unfinished, false) {
		return
	}
	t.asleep.Store(true)
	for t.unfinished.Load() > 0 {
		<-t.wake
	}
	t.asleep.Store(false)
}

// help is the life of a helper's goroutine.
func (t *Team) help(member int) {
	m := &t.members[member]
	start := time.Now()
	for spin(&m.unclaimed, true) {
		t.work(member)
	}
	if time.Since(start) < 2*patience {
		m.notBefore = time.Now().Add(rest)
	}
	m.running.Store(false)
}

// spin waits until a counter is positive, or until it is not, and reports false if its patience ran
// out first. It lets other goroutines run meanwhile.
func spin(counter *atomic.Int64, positive bool) bool {
	var start time.Time
	for {
		for range spinsPerLook {
			if (counter.Load() > 0) == positive {
				return true
			}
		}
		if start.IsZero() {
			start = time.Now()
		} else if time.Since(start) > patience {
			return false
		}
		if time.Since(start) > patience/10 {
			runtime.Gosched()
		}
	}
}
