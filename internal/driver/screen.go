package driver

import (
	"sync"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/screen"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/spd"
)

// screenedAtOnce is how many items a worker claims to examine, and the fewest that are worth a worker.
const screenedAtOnce = 64

// idleScreens keeps the screens' memory from one call to the next.
var idleScreens = sync.Pool{New: func() any { return new(screen.Screen) }}

// Screen warns of damaged signals, given the batch's results, and its λs if they were chosen.
func (p *Plan) Screen(results, lambdas []float64) {
	if p.Spec.Warn == nil || p.Spec.Signals() == nil {
		return
	}
	job := idleScreenings.Get()
	defer idleScreenings.Put(job)
	*job = screening{spec: p.Spec, results: results, lambdas: lambdas}
	job.queue = fanout.Queue{Context: p.Spec.Context, Total: p.Items()}
	workers := min(fanout.Workers(p.Options.Workers), 1+p.Items()/screenedAtOnce)
	fanout.RunOn(workers, job, (*screening).work)
}

// screening is what the workers of Screen share.
type screening struct {
	spec             *terms.Spec
	results, lambdas []float64
	queue            fanout.Queue
}

var idleScreenings reuse.Pool[screening]

func (job *screening) work() {
	spec, size := job.spec, job.spec.Floats()
	s := idleScreens.Get().(*screen.Screen)
	defer idleScreens.Put(s)
	defer s.Reset(nil, false, nil)
	s.Reset(spec.Signals(), spec.Loss.Robust, listener(spec.Warn))
	for from, to := job.queue.Take(screenedAtOnce); from < to; from, to = job.queue.Take(screenedAtOnce) {
		for item := from; item < to; item++ {
			var estimate []float64
			if spec.KeepsScale() {
				estimate = job.results[item*size:][:size]
			}
			s.Examine(item, estimate)
			if job.lambdas != nil && spec.Loss.Robust {
				s.ExamineLambda(item, job.lambdas[item])
			}
		}
	}
}

type listener func(spd.Warning)

func (warn listener) Hear(cause string, item, index int) {
	warn(spd.Warning{Cause: spd.Cause(cause), Item: item, Index: index})
}
