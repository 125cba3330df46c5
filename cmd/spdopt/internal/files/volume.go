package files

import (
	"bytes"
	"io"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/nifti"
)

// readVolume opens a NIfTI image. Its axes are in reverse order, so a stream is copied first.
func (in *Input) readVolume(c contents) error {
	start := make([]byte, nifti.HeaderSize)
	// A small image is shorter than this, and Copy meets any other error again.
	count, _ := io.ReadFull(c.Reader, start)
	header, err := nifti.ParseHeader(start[:count])
	if err != nil {
		return err
	}
	file, size := c.file, in.info.Size()
	if in.stream {
		file, err = in.scratch()
		if err != nil {
			return err
		}
		size, err = header.Copy(file, io.MultiReader(bytes.NewReader(start[:count]), c.Reader))
		if err != nil {
			return err
		}
	}
	in.Volume, in.Dtype, in.stream = header, header.Dtype, false
	in.source, err = header.Open(file, size)
	return err
}

// Unfold makes an image of lower triangles one of whole matrices. It drops an unused axis of time.
func (in *Input) Unfold() {
	n, items := in.Volume.Order, in.dims[:len(in.dims)-1]
	if len(in.Volume.Dims) == 5 && in.Volume.Dims[3] == 1 {
		items = items[:len(items)-1]
	}
	in.dims = slices.Concat(items, []int{n, n})
	in.source = unfolded{in.source, n, in.dims}
}

type unfolded struct {
	batch.Source
	n    int
	dims []int
}

func (u unfolded) Shape() []int { return u.dims }

// ReadValues takes whole matrices only.
func (u unfolded) ReadValues(dst []float64, offset int) error {
	n := u.n
	count, triangle := len(dst)/(n*n), make([]float64, n*(n+1)/2)
	err := u.Source.ReadValues(dst[:count*len(triangle)], offset/(n*n)*len(triangle))
	for k := count - 1; k >= 0; k-- {
		copy(triangle, dst[k*len(triangle):])
		for i := range n {
			for j, x := range triangle[i*(i+1)/2:][:i+1] {
				dst[(k*n+i)*n+j], dst[(k*n+j)*n+i] = x, x
			}
		}
	}
	return err
}
