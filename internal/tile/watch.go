package tile

import "context"

// watcher is kernels that can stop within a matrix.
type watcher interface{ Watch(ctx context.Context) }

type interruption struct{}

// Watch lets the kernels abandon a large matrix once ctx ends. They do so by a panic, so that
// nothing half done is ever read: the caller must defer Recover.
func (s *Space) Watch(ctx context.Context) {
	if s.watcher != nil {
		s.watcher.Watch(ctx)
	}
}

// Poll is for kernels, to call between blocks of work.
func Poll(ctx context.Context) {
	if ctx.Err() != nil {
		panic(interruption{})
	}
}

// Recover, when deferred, ends the panic of kernels that watch ctx. Any other panic goes on.
func Recover(ctx context.Context) {
	if ctx.Err() == nil {
		return
	}
	if cause := recover(); cause != nil && cause != (interruption{}) {
		panic(cause)
	}
}
