package geom

import (
	"slices"
	"sync"
	"time"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

const sweepEvery = 5 * time.Second

// pool keeps idle workspaces for a few seconds. A sync.Pool would hide one on every
// processor, and so hold many more than there are workers.
type pool struct {
	mutex sync.Mutex
	idle  []*Workspace
	// unused counts those at the bottom of idle that nobody has taken since the last sweep.
	unused   int
	sweeping bool // a sweep is scheduled
}

type poolKey struct {
	backend kernel.Backend
	n       int
	use     tile.Use
	forData bool
}

var (
	poolsMutex sync.RWMutex
	pools      = map[poolKey]*pool{}
)

func poolFor(key poolKey) *pool {
	poolsMutex.RLock()
	p := pools[key]
	poolsMutex.RUnlock()
	if p == nil {
		poolsMutex.Lock()
		defer poolsMutex.Unlock()
		p = pools[key]
		if p == nil {
			p = new(pool)
			pools[key] = p
		}
	}
	return p
}

// get returns the workspace that was put last, or nil.
func (p *pool) get() (w *Workspace) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if last := len(p.idle) - 1; last >= 0 {
		w = p.idle[last]
		p.idle[last] = nil
		p.idle = p.idle[:last]
		p.unused = min(p.unused, last)
	}
	return w
}

func (p *pool) put(w *Workspace) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.idle = append(p.idle, w)
	if !p.sweeping {
		p.sweeping = true
		time.AfterFunc(sweepEvery, p.sweep)
	}
}

// sweep frees the workspaces that nobody has taken since the last sweep.
func (p *pool) sweep() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.idle = slices.Delete(p.idle, 0, p.unused)
	p.unused = len(p.idle)
	p.sweeping = p.unused > 0
	if p.sweeping {
		time.AfterFunc(sweepEvery, p.sweep)
	}
}
