package input

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/nifti"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/shape"
)

// TriangleOrder is the --packed order of NIfTI's symmetric matrices.
const TriangleOrder = "dipy"

// interpretVolumes applies what the headers of NIfTI inputs say of their last axes, and starts a poll
// for each input whose tensors have only --packed to give their order.
func (o *Operands) interpretVolumes(mustSignals bool) error {
	needsPacked := slices.ContainsFunc(o.arrays, hasUndeclaredTensors)
	first := firstVolume(o.arrays)
	for k, in := range o.arrays {
		if in.Volume != nil {
			if err := o.interpretVolume(k, mustSignals, needsPacked); err != nil {
				return err
			}
			if !first.Volume.Aligned(in.Volume) {
				o.warnings.Add(warn.Other, "%s and %s have different affines, and voxels were paired by index: "+
					"resample one onto the other", first.Name, in.Name)
			}
		}
		if o.packing != nil && hasUndeclaredTensors(in) && canPoll(o.call, k) {
			o.polls = append(o.polls, &packingPoll{operand: k, name: in.Name, positive: map[string]int{}})
		}
	}
	return nil
}

// interpretVolume unfolds an image whose header declares symmetric matrices, and refuses flags that
// contradict a header. needsPacked says that some operand has a use for --packed.
func (o *Operands) interpretVolume(operand int, mustSignals, needsPacked bool) error {
	in, how := o.arrays[operand], o.call.Sampling
	if o.flags.BatchLast {
		return fmt.Errorf("%s is a NIfTI image, whose voxels come first: leave out --batch-last", in.Name)
	}
	signals := mustSignals || how.Layout != ""
	if declaredOrder(in) == 0 {
		// With six slices as well, the shape alone would pass for 6×6 matrices.
		sixVolumes := len(in.Volume.Dims) > 3 && lastAxis(in.Shape(), 0) == 6
		if sixVolumes && o.packing == nil && !signals && o.call.Operands(in.Shape())[operand].ItemAxes > 1 {
			return fmt.Errorf("%s has six volumes, and its header does not give their order: "+
				"for diffusion tensors give --packed dipy|fsl|mrtrix", in.Name)
		}
		return nil
	}
	switch {
	case signals || how.Window != 0:
		return fmt.Errorf("%s holds symmetric matrices, as its header says, and not signals", in.Name)
	case o.flags.Packed == TriangleOrder && declaredOrder(in) == 3:
		return nil // The flag agrees with the header, so the image is unpacked as any other array is.
	case o.packing != nil && !needsPacked:
		return fmt.Errorf("%s holds symmetric matrices, and its header gives their order: leave out --packed", in.Name)
	}
	in.Unfold()
	return nil
}

// declaredOrder is n if the input's header says symmetric n×n matrices, and otherwise 0.
func declaredOrder(in *files.Input) int {
	if in.Volume == nil {
		return 0
	}
	return in.Volume.Order
}

// hasUndeclaredTensors reports whether an input has a last axis of 6 that no header explains.
func hasUndeclaredTensors(in *files.Input) bool {
	return declaredOrder(in) == 0 && lastAxis(in.Shape(), 0) == 6
}

// firstVolume returns the first input that is a NIfTI image, or nil.
func firstVolume(inputs []*files.Input) *files.Input {
	for _, in := range inputs {
		if in.Volume != nil {
			return in
		}
	}
	return nil
}

// Grid lays the batch out as the voxels of an image.
type Grid struct {
	// Axes are the three of space, and then the batch's other axes.
	Axes []int
	// Header is that of an input, or else of the mask, with these voxels. It is nil if there is none.
	Header *nifti.Header
	// Stacked says that the batch is several images, one after another. The fourth axis counts them.
	Stacked bool
	// Unaligned names two of the stacked images whose affines differ, or is nil.
	Unaligned []string
}

// Grid returns the voxels that the items are, for a result of the given shape. It fails if an operand is
// an image and the items are not its voxels. Without images, the batch's first axes are those of space.
func (o *Operands) Grid(result []int) (Grid, error) {
	g := Grid{Axes: slices.Clone(o.batch), Stacked: o.parts != nil && o.First().Volume != nil}
	candidates := o.Files()
	if g.Stacked {
		if len(o.batch) == 0 {
			return g, notVoxels(result, o.First())
		}
		g.Axes, candidates = g.Axes[1:], o.arrays[:1]
	}
	for len(g.Axes) < 3 {
		g.Axes = append(g.Axes, 1)
	}
	for _, in := range candidates {
		if in.Volume != nil && in.Volume.Grid() == [3]int(g.Axes) {
			g.Header = in.Volume
			break
		}
	}
	image := firstVolume(o.arrays)
	if g.Header == nil && image != nil {
		return g, notVoxels(result, image)
	}
	if g.Stacked {
		g.Axes = slices.Concat(g.Axes[:3], o.batch[:1], withoutOnes(g.Axes[3:]))
		g.Unaligned = o.parts.unaligned(g.Header)
	}
	return g, nil
}

func notVoxels(result []int, image *files.Input) error {
	return fmt.Errorf("the result, of shape %s, is not one item for each voxel of %s: write .npy",
		shape.String(result), image.Name)
}

// unaligned names the part with the given header and the first that is not aligned with it, or is nil.
func (p parts) unaligned(header *nifti.Header) []string {
	owner := slices.IndexFunc(p, func(in *files.Input) bool { return in.Volume == header })
	for _, in := range p {
		if in.Volume != nil && !header.Aligned(in.Volume) {
			return []string{p[owner].Name, in.Name}
		}
	}
	return nil
}
