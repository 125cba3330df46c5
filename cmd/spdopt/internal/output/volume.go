package output

import (
	"io"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/nifti"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
)

// startVolume begins a NIfTI image.
func startVolume(out io.Writer, a *array, warnings *warn.List) (valueWriter, error) {
	image, err := planVolume(a, warnings)
	if err != nil {
		return nil, err
	}
	// The whole image is kept in memory, so a pipe must first show that it has what its header promises.
	if err := a.operands.Spool(); err != nil {
		return nil, err
	}
	a.dims = image.Dims
	writer := nifti.NewWriter(out, image)
	if image.Order > 0 && a.packing == nil {
		return triangleWriter{writer, image.Order}, nil
	}
	return writer, nil
}

// planVolume lays the result out as an image: the axes of the operands' grid, and then each voxel's numbers.
func planVolume(a *array, warnings *warn.List) (nifti.Output, error) {
	grid, err := a.operands.Grid(a.dims)
	if err != nil {
		return nifti.Output{}, err
	}
	image := nifti.Output{Like: grid.Header, Stacked: grid.Stacked, Float32: a.single, Gzip: extension(a.path) == ".gz"}
	voxels, item := grid.Axes, a.item

	// Matrices are stored as NIfTI's symmetric matrices: lower triangles, on the fifth axis. Packed
	// ones are too, if they are in that order and the input's header declared them.
	declared := grid.Header != nil && grid.Header.Order == 3 && a.operands.Flags().Packed == input.TriangleOrder
	if a.order > 0 && (a.packing == nil || declared) {
		image.Order = a.order
		item = []int{a.order * (a.order + 1) / 2}
		if len(voxels) == 3 {
			voxels = append(voxels, 1)
		}
	}
	image.Dims = slices.Concat(voxels, item)

	if grid.Unaligned != nil {
		image.Like = nil
		warnings.Add(warn.Other, "%s and %s have different affines, so %s has no geometry: "+
			"run each by itself, or resample one onto the other", grid.Unaligned[0], grid.Unaligned[1], a.path)
	}
	return image, image.Check()
}

// triangleWriter writes the lower triangles of n×n matrices, which it overwrites.
type triangleWriter struct {
	nifti.Writer
	n int
}

func (w triangleWriter) WriteValues(matrices []float64) error {
	count := 0
	for row := range len(matrices) / w.n {
		count += copy(matrices[count:], matrices[row*w.n:][:row%w.n+1])
	}
	return w.Writer.WriteValues(matrices[:count])
}
