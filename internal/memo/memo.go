// Package memo keeps what was prepared from the last few operands that came more than once,
// such as a fitted estimator's reference. They are known by their bits, so nothing goes stale.
package memo

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"unsafe"
)

const (
	mostEntries = 8
	mostFloats  = 1 << 17 // in one operand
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

// With returns a context under which Recall remembers. It is safe for concurrent use.
func With(ctx context.Context) context.Context {
	return context.WithValue(ctx, contextKey{}, new(cache))
}

// Recall returns prepare(data), which depends only on key and data and must never be changed.
// It returns nil, and leaves the work to the caller, if ctx has no cache or data is new or large.
func Recall[K comparable, T any](ctx context.Context, key K, data []float64, prepare func(data []float64) *T) *T {
	c, _ := ctx.Value(contextKey{}).(*cache)
	if c == nil || len(data) > mostFloats {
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

// find returns the entry that was there already, or adds one and returns nil.
func find[K comparable](c *cache, key K, data []float64) (found *entry, prepared any) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for k, e := range c.entries {
		if own, ok := e.key.(K); ok && own == key && bytes.Equal(bitsOf(e.data), bitsOf(data)) {
			copy(c.entries[1:], c.entries[:k])
			c.entries[0] = e
			return e, e.prepared
		}
	}
	kept := c.entries[:min(len(c.entries), mostEntries-1)]
	c.entries = slices.Insert(kept, 0, &entry{key: key, data: slices.Clone(data)})
	return nil, nil
}

func bitsOf(data []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(data))), 8*len(data))
}
