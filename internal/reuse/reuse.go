// Package reuse keeps the small objects that set up a call, so that a repeated call allocates none.
package reuse

import "sync"

// Store hands out one goroutine's objects. A call that asks for the same types in the same order as the call
// before gets the same memory. The zero value is empty.
type Store struct {
	slots []interface{ forget() }
	inUse int
}

type slot[T any] struct{ items []T }

func (s *slot[T]) forget() { clear(s.items) }

// Slice is make, for a slice that is valid until the store is reset.
func Slice[T any](s *Store, length int) []T {
	if s.inUse == len(s.slots) {
		s.slots = append(s.slots, nil)
	}
	kept, ok := s.slots[s.inUse].(*slot[T])
	if !ok || cap(kept.items) < length {
		kept = &slot[T]{make([]T, length)}
		s.slots[s.inUse] = kept
	}
	s.inUse++
	kept.items = kept.items[:length]
	return kept.items[:length:length]
}

// New returns a pointer to a copy of the value, valid until the store is reset.
func New[T any](s *Store, value T) *T {
	object := &Slice[T](s, 1)[0]
	*object = value
	return object
}

// Reset takes everything back. It zeroes it, so an idle store has no hold on a caller's memory.
func (s *Store) Reset() {
	for _, kept := range s.slots[:s.inUse] {
		kept.forget()
	}
	s.inUse = 0
}

// Pool hands out zero values of one type, to any goroutine. The zero value is empty.
type Pool[T any] struct{ idle sync.Pool }

// Get is new(T).
func (p *Pool[T]) Get() *T {
	object, ok := p.idle.Get().(*T)
	if !ok {
		return new(T)
	}
	return object
}

// Put takes back an object to which nothing refers any longer.
func (p *Pool[T]) Put(object *T) {
	var zero T
	*object = zero
	p.idle.Put(object)
}
