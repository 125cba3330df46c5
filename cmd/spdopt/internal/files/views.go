package files

import (
	"os"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
)

// spoolFloats is a whole number of 3×3 matrices.
const spoolFloats = 9 << 14

// Spool copies an input that is a stream to a temporary file. It can then be read in
// any order, and is known to hold what its header promises.
func (in *Input) Spool() error {
	if !in.stream {
		return nil
	}
	file, err := in.scratch()
	if err != nil {
		return err
	}
	dims := in.source.Shape()
	err = in.copyTo(func(values []float64) error {
		_, err := file.Write(raw.Bytes(values))
		return err
	})
	if err == nil {
		in.source, in.stream = spooled{file, dims, in.Field.Parts()}, false
	}
	return err
}

// copyTo passes all of the input's numbers to write, a block at a time.
func (in *Input) copyTo(write func(values []float64) error) error {
	size, parts := shape.Size(in.source.Shape()), in.Field.Parts()
	block := make([]float64, min(size, spoolFloats)*parts)
	for offset := 0; offset < size; offset += spoolFloats {
		values := block[:min(spoolFloats, size-offset)*parts]
		if err := in.ReadValues(values, offset); err != nil {
			return err
		}
		if err := write(values); err != nil {
			return err
		}
	}
	return nil
}

type spooled struct {
	file  *os.File
	dims  []int
	parts int
}

func (s spooled) Shape() []int { return s.dims }

func (s spooled) ReadValues(dst []float64, offset int) error {
	_, err := s.file.ReadAt(raw.Bytes(dst), 8*int64(s.parts)*int64(offset))
	return err
}

// Packing says which of a diffusion tensor's six components each element of its
// row-major matrix is.
type Packing [9]int

// Packings holds the conventions by name.
var Packings = map[string]*Packing{
	"dipy":   {0, 1, 3, 1, 2, 4, 3, 4, 5}, // xx xy yy xz yz zz
	"fsl":    {0, 1, 2, 1, 3, 4, 2, 4, 5}, // xx xy xz yy yz zz
	"mrtrix": {0, 3, 4, 3, 1, 5, 4, 5, 2}, // xx yy zz xy xz yz
}

// Pack overwrites the start of 3×3 matrices with their components, and returns those.
func (p *Packing) Pack(matrices []float64) []float64 {
	for k := range len(matrices) / 9 {
		for i, x := range [9]float64(matrices[9*k:]) {
			matrices[6*k+p[i]] = x
		}
	}
	return matrices[:len(matrices)/9*6]
}

// Unpack makes an input whose last axis is 6 one of 3×3 matrices.
func (in *Input) Unpack(p *Packing) {
	in.dims = slices.Concat(in.dims[:len(in.dims)-1], []int{3, 3})
	in.source = unpacked{in.source, p, in.dims}
}

type unpacked struct {
	batch.Source
	packing *Packing
	dims    []int
}

func (u unpacked) Shape() []int { return u.dims }

// ReadValues takes whole matrices only.
func (u unpacked) ReadValues(dst []float64, offset int) error {
	count := len(dst) / 9
	err := u.Source.ReadValues(dst[:6*count], offset/9*6)
	for k := count - 1; k >= 0; k-- {
		components := [6]float64(dst[6*k:])
		for i, component := range u.packing {
			dst[9*k+i] = components[component]
		}
	}
	return err
}
