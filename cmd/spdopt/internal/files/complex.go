package files

import (
	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/npy"
)

// IsComplex tells a stream to call ReadComplex.
func (in *Input) IsComplex() bool { return bool(in.Field) }

// ReadComplex reads elements as complex numbers, even if they are real.
func (in *Input) ReadComplex(dst []complex128, offset int) error {
	if in.IsComplex() {
		return in.ReadValues(raw.Floats(dst), offset)
	}
	return promoted{in}.ReadValues(raw.Floats(dst), offset)
}

// promote makes a real input a complex one. Its Dtype stays that of its file.
func (in *Input) promote() {
	if !in.IsComplex() {
		in.source, in.Field = promoted{in.source}, geom.Complex
	}
}

// promoted gives a real source imaginary parts of zero.
type promoted struct{ batch.Source }

func (p promoted) ReadValues(dst []float64, offset int) error {
	err := p.Source.ReadValues(dst[:len(dst)/2], offset)
	for k := len(dst)/2 - 1; k >= 0; k-- {
		dst[2*k], dst[2*k+1] = dst[k], 0
	}
	return err
}

// complexReader is the source of a complex .npy array.
type complexReader struct{ *npy.Reader }

func (r complexReader) ReadValues(dst []float64, offset int) error {
	return r.ReadComplex(raw.Complexes(dst), offset)
}
