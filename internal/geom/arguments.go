package geom

import (
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/kernel"
)

// Matrices returns the batch shape of an array of square matrices, and the order at which they
// are worked on.
func Matrices(f Field, dims []int) (batch []int, n int, err error) {
	if len(dims) < 2 || dims[len(dims)-1] != dims[len(dims)-2] {
		last := dims[max(len(dims)-2, 0):]
		return nil, 0, fault.Shape.Errorf("the last two axes must be those of a square matrix, but they are %s",
			shape.String(last))
	}
	batch, item := shape.Split(dims, 2)
	n = item[0]
	if n < 1 || n > f.maxOrder() {
		return nil, 0, fault.Shape.Errorf("the %smatrices are %d×%d; their order must be 1 to %d",
			f.adjective(), n, n, f.maxOrder())
	}
	return batch, n * f.Parts(), nil
}

func (f Field) maxOrder() int { return MaxOrder / f.Parts() }

// adjective returns the word, if any, that error messages put before "matrices" or "signal".
func (f Field) adjective() string {
	if f == Complex {
		return "complex "
	}
	return ""
}

// RequireReal refuses a complex array that can only be real.
func RequireReal(name string, isComplex bool) error {
	if isComplex {
		return fault.Setting.Errorf("%s must be real, and not complex", name)
	}
	return nil
}

// CheckOptions checks the fields of spd.Options, and resolves the backend.
func CheckOptions(backend kernel.Backend, n, workers int, floor float64) (kernel.Backend, error) {
	if workers < 0 {
		return "", fault.Setting.Errorf("workers must not be negative, but is %d", workers)
	}
	if !(floor >= 0 && floor < 1) {
		return "", fault.Setting.Errorf("floor must be at least 0 and below 1, but is %g", floor)
	}
	return backend.Resolve(n)
}
