package fanout

import "sync"

// OneAtATime returns an f that several workers may call at once, or nil if f is nil.
func OneAtATime[T any](f func(T)) func(T) {
	if f == nil {
		return nil
	}
	var mutex sync.Mutex
	return func(argument T) {
		mutex.Lock()
		defer mutex.Unlock()
		f(argument)
	}
}
