package spd

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/kernel"
)

// Options says how a batch is run. A nil pointer means the zero value, which is
// a good default.
type Options struct {
	// Workers is the number of goroutines; zero means one per processor. It does
	// not change any result. Those that a short batch leaves over share its matrices,
	// from order 256 on the SIMD backends.
	Workers int
	// Backend is the instruction set; the zero value takes the fastest.
	Backend kernel.Backend
	// Floor, if positive, raises the eigenvalues of each input that should be
	// positive definite to Floor times the largest. Nothing is repaired without
	// it. It must be below 1.
	Floor float64
	// Float32 says that the matrices were computed in single precision. Their triangles may then
	// differ by 1e-3 of the largest element, and not only 1e-5, and Warn hears of [SingularInFloat32].
	Float32 bool
	// Progress, if not nil, is told how many items are done. It is called from
	// the workers, one call at a time.
	Progress func(done, total int)
	// Warn, if not nil, is called about results that are probably not what was meant, one
	// call at a time and in no fixed order. Without it they are not looked for.
	Warn func(Warning)
}

// intake returns the checks and repairs for input matrices of order n. shrinks says that the call
// applies shrinkage, which like a floor can outweigh a channel's own variance.
func (o *Options) intake(f geom.Field, n int, shrinks bool) geom.Intake {
	how := geom.Intake{Field: f, Floor: o.Floor, Single: o.Float32}
	if warn := o.Warn; warn != nil && (shrinks || o.Floor > 0) {
		how.OnDominated = geom.OncePerChannel(n, func(channel int) {
			warn(Warning{Cause: SwampedChannel, Item: -1, Index: channel})
		})
	}
	return how
}

// resolve returns a checked copy whose backend is the one for order n.
func (o *Options) resolve(n int) (resolved Options, err error) {
	if o != nil {
		resolved = *o
	}
	resolved.Backend, err = geom.CheckOptions(resolved.Backend, n, resolved.Workers, resolved.Floor)
	return resolved, err
}
