package fanout_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spdopt/spdopt/internal/fanout"
)

func TestTeamDoesEachTaskOnce(t *testing.T) {
	for _, size := range []int{1, 2, 3, 16} {
		team := fanout.NewTeam(size)
		busy := make([]atomic.Bool, size)
		for round := range 240 {
			counts := make([]int, round%40)
			team.Do(len(counts), func(member, task int) {
				if busy[member].Swap(true) {
					t.Errorf("member %d has two tasks at once", member)
				}
				counts[task]++
				runtime.Gosched()
				busy[member].Store(false)
			})
			for task, count := range counts {
				if count != 1 {
					t.Fatalf("%d members did task %d of %d %d times", size, task, len(counts), count)
				}
			}
		}
	}
}

// together runs a round in which each member is sure to hold one task.
func together(team *fanout.Team, do func(member int)) {
	var arrived sync.WaitGroup
	arrived.Add(team.Size())
	team.Do(team.Size(), func(member, _ int) {
		arrived.Done()
		arrived.Wait()
		do(member)
	})
}

func TestTeamWaitsForASlowHelperAndRaisesItsPanic(t *testing.T) {
	team, cause := fanout.NewTeam(3), new(int)
	func() {
		defer func() {
			if got := recover(); got != cause {
				t.Errorf("recovered %v", got)
			}
		}()
		together(team, func(member int) {
			if member == 2 {
				time.Sleep(20 * time.Millisecond)
				panic(cause)
			}
		})
	}()
	var done atomic.Int64
	team.Do(5, func(_, _ int) { done.Add(1) })
	if done.Load() != 5 {
		t.Errorf("after a panic the team did %d tasks of 5", done.Load())
	}
}

func TestIdleHelpersEnd(t *testing.T) {
	before := runtime.NumGoroutine()
	together(fanout.NewTeam(64), func(int) {})
	for deadline := time.Now().Add(time.Minute); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d goroutines are left", runtime.NumGoroutine()-before)
		}
	}
}
