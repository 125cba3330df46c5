package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/nifti"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
)

// triangleOrder is the --packed order of NIfTI's symmetric matrices.
const triangleOrder = "dipy"

// interpretVolumes heeds what the headers of NIfTI inputs say of their last axes.
func (j *job) interpretVolumes(onlySignals bool) error {
	unlabelled := slices.ContainsFunc(j.inputs, func(in *files.Input) bool {
		return declaredOrder(in) == 0 && lastAxis(in.Shape(), 0) == 6
	})
	for k, in := range j.inputs {
		dims := in.Shape()
		switch v := in.Volume; {
		case v == nil:
		case j.batchLast:
			return fmt.Errorf("%s is a NIfTI image, whose voxels come first: leave out --batch-last", in.Name)
		case v.Order == 0:
			// With six slices as well, the shape alone would pass for 6×6 matrices.
			if len(v.Dims) > 3 && lastAxis(dims, 0) == 6 && j.packing == nil && j.Sampling.Layout == "" && !onlySignals && j.Operands(dims)[k].ItemAxes > 1 {
				return fmt.Errorf("%s has six volumes, and its header does not give their order: for diffusion tensors give --packed dipy|fsl|mrtrix", in.Name)
			}
		case onlySignals || j.Sampling.Layout != "" || j.Sampling.Window != 0:
			return fmt.Errorf("%s holds symmetric matrices, as its header says, and not signals", in.Name)
		case j.packing != nil && !unlabelled && (j.packed != triangleOrder || v.Order != 3):
			return fmt.Errorf("%s holds symmetric matrices, and its header gives their order: leave out --packed", in.Name)
		case j.packed != triangleOrder || v.Order != 3:
			in.Unfold()
		}
		if first := j.firstVolume(); in.Volume != nil && !first.Volume.Aligned(in.Volume) {
			j.warnings.Note(func(call.Voice) string {
				return fmt.Sprintf("%s and %s have different affines, and voxels were paired by index: resample one onto the other", first.Name, in.Name)
			})
		}
		if j.packing != nil && lastAxis(in.Shape(), 0) == 6 && declaredOrder(in) == 0 {
			j.orders.watch(k, j.Call)
		}
	}
	return nil
}

// declaredOrder is n if the input's header says symmetric n×n matrices, and otherwise 0.
func declaredOrder(in *files.Input) int {
	if in.Volume == nil {
		return 0
	}
	return in.Volume.Order
}

// firstVolume returns the first input that is a NIfTI image, or nil.
func (j *job) firstVolume() *files.Input {
	if k := slices.IndexFunc(j.inputs, func(in *files.Input) bool { return in.Volume != nil }); k >= 0 {
		return j.inputs[k]
	}
	return nil
}

func isVolumePath(path string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".nii")
}

// planVolume lays the result out as an image: three axes of space, and then each voxel's numbers.
// Several images stay apart on the fourth axis.
func (j *job) planVolume(r *results) (o nifti.Output, err error) {
	o = nifti.Output{Float32: r.narrow, Gzip: extension(j.outputPath) == ".gz"}
	voxels, item := slices.Clone(j.plan.Batch), r.dims[len(j.plan.Batch):]
	sources := j.sources()
	o.Stacked = j.parts != nil && j.inputs[0].Volume != nil
	if o.Stacked {
		if len(voxels) == 0 {
			return o, j.notVoxels(r)
		}
		voxels, sources = voxels[1:], j.inputs[:1]
	}
	for len(voxels) < 3 {
		voxels = append(voxels, 1)
	}
	if k := slices.IndexFunc(sources, func(in *files.Input) bool { return in.Volume != nil && in.Volume.Grid() == [3]int(voxels) }); k >= 0 {
		o.Like = sources[k].Volume
	} else if j.firstVolume() != nil {
		return o, j.notVoxels(r)
	}
	if o.Stacked {
		voxels = slices.Concat(voxels[:3], j.plan.Batch[:1], withoutOnes(voxels[3:]))
	}
	if len(item) == 2 && !j.Pairs || r.packAs != nil && j.packed == triangleOrder && o.Like != nil && o.Like.Order == 3 {
		o.Order = j.plan.Item[0]
		item = []int{o.Order * (o.Order + 1) / 2}
		if len(voxels) == 3 {
			voxels = append(voxels, 1)
		}
	}
	o.Dims = slices.Concat(voxels, item)
	if o.Stacked && !j.partsAligned(o.Like) {
		o.Like = nil
	}
	return o, o.Check()
}

func (j *job) notVoxels(r *results) error {
	return fmt.Errorf("the result, of shape %s, is not one item for each voxel of %s: write .npy", shape.String(r.dims), j.firstVolume().Name)
}

// partsAligned reports whether the stacked images all have the geometry of one of them, and warns if not.
func (j *job) partsAligned(like *nifti.Header) bool {
	k := slices.IndexFunc(j.parts, func(in *files.Input) bool { return in.Volume != nil && !like.Aligned(in.Volume) })
	if k >= 0 {
		first := j.parts[slices.IndexFunc(j.parts, func(in *files.Input) bool { return in.Volume == like })]
		j.warnings.Note(func(call.Voice) string {
			return fmt.Sprintf("%s and %s have different affines, so %s has no geometry: run each by itself, or resample one onto the other", first.Name, j.parts[k].Name, j.outputPath)
		})
	}
	return k < 0
}

// startVolume makes r write an image.
func (j *job) startVolume(r *results, out io.Writer) error {
	o, err := j.planVolume(r)
	if err != nil {
		return err
	}
	// The image is held whole, so a stream must first show that it has what its header promises.
	for _, in := range j.inputs {
		if err := in.Spool(); err != nil {
			return exit.Failed(err)
		}
	}
	writer := nifti.NewWriter(out, o)
	r.values, r.dims = writer, o.Dims
	if o.Order > 0 && r.packAs == nil {
		r.values = triangleWriter{writer, o.Order}
	}
	return nil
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
