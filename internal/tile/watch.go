package tile

import "context"

// watcher is implemented by kernels that can be cancelled in the middle of a matrix.
type watcher interface{ Watch(ctx context.Context) }

// interruption is the value with which Poll panics.
type interruption struct{}

// Watch lets the kernels abandon a large matrix once ctx ends. They do so by a panic, so that
// nothing half done is ever read: the caller must defer Recover.
func (s *Space) Watch(ctx context.Context) {
	if s.watcher != nil {
		s.watcher.Watch(ctx)
	}
}

// Poll panics if ctx has ended. Kernels call it between blocks of work.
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
	cause := recover()
	if cause != nil && cause != (interruption{}) {
		panic(cause)
	}
}
