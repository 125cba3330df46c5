// Package memo caches what was prepared from the last few operands that came more than once, such
// as a fitted estimator's reference. An operand is identified by its bits and not by its address,
// so an entry cannot go stale.
package memo

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/raw"
)

const (
	maxEntries = 8
	maxFloats  = 1 << 17 // in one operand
)

type cache struct {
	mutex sync.Mutex
	// entries has the most recently used first.
	entries []*entry
}

// entry never changes, but for prepared, which the cache's mutex guards.
type entry struct {
	key      any
	data     []float64
	prepared any
}

type contextKey struct{}

// With returns a context that carries a new cache, for Lookup. It is safe for concurrent use.
func With(ctx context.Context) context.Context {
	return context.WithValue(ctx, contextKey{}, new(cache))
}

// Lookup returns prepare(data), from the cache if it is there. The key must hold everything but data
// that the result depends on, and nobody may modify the result.
//
// It returns nil, and leaves the work to the caller, if ctx has no cache, if data is too large, or if
// this key and data are seen for the first time. A result prepared under a cancelled ctx is not kept.
func Lookup[K comparable, T any](ctx context.Context, key K, data []float64, prepare func(data []float64) *T) *T {
	c, _ := ctx.Value(contextKey{}).(*cache)
	if c == nil || len(data) > maxFloats {
		return nil
	}
	e, prepared := find(c, key, data)
	if e == nil {
		return nil
	}
	value, _ := prepared.(*T)
	if value == nil {
		value = prepare(e.data)
		if ctx.Err() == nil {
			c.mutex.Lock()
			defer c.mutex.Unlock()
			e.prepared = value
		}
	}
	return value
}

// find moves the matching entry to the front and returns it. If there is none it adds one, in place
// of the least recently used, and returns nil.
func find[K comparable](c *cache, key K, data []float64) (found *entry, prepared any) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for k, e := range c.entries {
		own, sameType := e.key.(K)
		if sameType && own == key && bytes.Equal(raw.Bytes(e.data), raw.Bytes(data)) {
			copy(c.entries[1:], c.entries[:k])
			c.entries[0] = e
			return e, e.prepared
		}
	}
	kept := c.entries[:min(len(c.entries), maxEntries-1)]
	c.entries = slices.Insert(kept, 0, &entry{key: key, data: slices.Clone(data)})
	return nil, nil
}
