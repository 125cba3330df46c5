package terms

import "sync"

// mostCached bounds a cache. It is several times the values of λ that cross-validation tries.
const mostCached = 128

// cache keeps what has been built for recent values of λ. Calls share it, so nobody may modify what it returns.
type cache[K comparable, V any] struct {
	mutex sync.Mutex
	built map[K]*V
}

// get returns what build makes of the key.
func (c *cache[K, V]) get(key K, build func(K) *V) *V {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.built[key] == nil {
		if c.built == nil || len(c.built) == mostCached {
			c.built = map[K]*V{}
		}
		c.built[key] = build(key)
	}
	return c.built[key]
}
