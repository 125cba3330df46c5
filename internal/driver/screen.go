package driver

import (
	"sync"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/screen"
	"github.com/spdopt/spdopt/spd"
)

// screenedAtOnce is how many items a worker claims to examine, and the fewest that are worth a worker.
const screenedAtOnce = 64

// idleScreens keeps the screens' memory from one call to the next.
var idleScreens = sync.Pool{New: func() any { return new(screen.Screen) }}

// Screen warns of damaged signals, given the batch's results, and its λs if they were chosen.
func (p *Plan) Screen(results, lambdas []float64) {
	spec := p.Spec
	if spec.Warn == nil || spec.Signals() == nil {
		return
	}
	items, size := p.Items(), spec.Floats()
	queue := fanout.Queue{Context: spec.Context, Total: items}
	workers := min(fanout.Workers(p.Options.Workers), 1+items/screenedAtOnce)
	fanout.Run(workers, func(int) {
		s := idleScreens.Get().(*screen.Screen)
		defer idleScreens.Put(s)
		defer s.Reset(nil, false, nil)
		s.Reset(spec.Signals(), spec.Loss.Robust, listener(spec.Warn))
		for from, to := queue.Take(screenedAtOnce); from < to; from, to = queue.Take(screenedAtOnce) {
			for item := from; item < to; item++ {
				var estimate []float64
				if spec.KeepsScale() {
					estimate = results[item*size:][:size]
				}
				s.Examine(item, estimate)
				if lambdas != nil && spec.Loss.Robust {
					s.ExamineLambda(item, lambdas[item])
				}
			}
		}
	})
}

type listener func(spd.Warning)

func (warn listener) Hear(cause string, item, index int) {
	warn(spd.Warning{Cause: spd.Cause(cause), Item: item, Index: index})
}
