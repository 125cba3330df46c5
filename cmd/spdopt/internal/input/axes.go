package input

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/shape"
)

// axisOrder applies --batch-last, and notes the signs that it is set wrongly.
type axisOrder struct {
	call              *call.Call
	batchLast, packed bool
	warnings          *warn.List

	// advice suggests the other order. It is empty unless some file's shape would suit that order.
	advice string
	// otherShapes has the shape that a file would have in the other order, if there is a choice.
	otherShapes map[*files.Input][]int
}

// arrange puts a file's batch axes first. Its errors are those of reading the file.
func (a *axisOrder) arrange(in *files.Input, role call.Operand) error {
	if role.Flag != "" && role.ItemAxes < 2 {
		in.FlattenVector()
	}
	dims := in.Shape()
	if len(dims) < 2 || in.Volume != nil {
		return nil
	}
	// A member is an item, or one matrix of an item that is a group.
	memberAxes, group := min(role.ItemAxes, 2), role.ItemAxes == 3
	packedFirst := a.packed && memberAxes == 2 && dims[0] == 6
	if packedFirst {
		memberAxes = 1
	}
	if a.otherShapes == nil {
		a.otherShapes = map[*files.Input][]int{}
	}

	if a.batchLast {
		a.otherShapes[in] = dims
		if memberAxes == 2 && len(dims) > 2 && isSquareLast(dims) && dims[0] != dims[1] {
			a.advice = fmt.Sprintf("%s is %s, so leave out --batch-last if its matrices are on the last axes",
				in.Name, shape.String(dims))
		}
		if role.ItemAxes == 1 {
			in.Flatten()
		}
		return in.MoveItemLast(memberAxes, group)
	}

	if in.Table == nil {
		a.otherShapes[in] = itemLast(dims, memberAxes, group)
	}
	switch {
	case packedFirst && lastAxis(dims, 0) != 6:
		a.advice = "if the 6 components come first, give --batch-last"
	case a.packed || memberAxes < 2 || len(dims) < 3:
	case dims[0] == dims[1]:
		return a.lookForMatricesFirst(in)
	case dims[0] < dims[1] && !isSquareLast(dims):
		return a.lookForTrialsLast(in, role)
	}
	return nil
}

func isSquareLast(dims []int) bool { return lastAxis(dims, 0) == lastAxis(dims, 1) }

// itemLast returns the shape that files.Input.MoveItemLast would give.
func itemLast(dims []int, memberAxes int, group bool) []int {
	if len(dims) <= memberAxes {
		return dims
	}
	member, rest := dims[:memberAxes], dims[memberAxes:]
	if group {
		return slices.Concat(rest[1:], rest[:1], member)
	}
	return slices.Concat(rest, member)
}

// lookForMatricesFirst examines an array whose first two axes are equal, which may be n×n×K.
func (a *axisOrder) lookForMatricesFirst(in *files.Input) error {
	symmetric, err := in.SymmetricInFront()
	if symmetric {
		kind := "symmetric"
		if in.IsComplex() {
			kind = "Hermitian"
		}
		a.warnings.Add(warn.AxisOrder, "%s has %s matrices on its first two axes, "+
			"but items are read from the last two: give --batch-last", in.Name, kind)
	}
	if symmetric || !isSquareLast(in.Shape()) {
		a.advice = "if it is n×n×K, as in MATLAB, give --batch-last"
	}
	return err
}

// lookForTrialsLast examines an array that may be channels×samples×trials. If its shape fits both
// orders no error will follow, so its numbers are sampled, unless the user gave a layout.
func (a *axisOrder) lookForTrialsLast(in *files.Input, role call.Operand) error {
	maySignals, _ := a.call.Signals()
	if !maySignals {
		return nil
	}
	a.advice = "if it is channels×samples×trials, as in MATLAB, give --batch-last instead"

	dims, how := in.Shape(), a.call.Sampling
	fitsBoth := dims[1] <= dims[2] && how.Window <= dims[1]
	warned := a.warnings.About(warn.AxisOrder) != nil
	if !fitsBoth || warned || role.Flag != "" || how.Layout != "" {
		return nil
	}
	last, err := in.TrialsLast()
	if last {
		a.warnings.Add(warn.AxisOrder, "%s is read as %d signals of %d channels, but varies like "+
			"%[2]d channels × %[3]d samples × %d trials: if it is, give --batch-last",
			in.Name, dims[0], dims[1], dims[2])
	}
	return err
}

// AdviseOrder adds advice on --batch-last to an error from Interpret, the plan or SetBatch. It does so only
// if the error is about shapes, and the shapes would fit in the other order. To find that out it calls
// plan, which returns the batch shape for operands of the given shapes.
func (o *Operands) AdviseOrder(err error, plan func(shapes [][]int) (items []int, err error)) error {
	if o.order.advice == "" || !errors.Is(err, fault.Shape) {
		return err
	}
	items, otherErr := plan(o.otherShapes())
	if errors.Is(otherErr, fault.Shape) || o.mask != nil && !o.mask.fits(items) {
		return err
	}
	return fmt.Errorf("%w; %s", err, o.order.advice)
}

// otherShapes returns the shapes that Interpret would give the operands if --batch-last were reversed.
func (o *Operands) otherShapes() [][]int {
	shapes := o.Shapes()
	for k, in := range o.arrays {
		var stackAxis []int
		if k == 0 && o.parts != nil {
			in, stackAxis = o.parts[0], []int{len(o.parts)}
		}
		dims, hasChoice := o.order.otherShapes[in]
		if hasChoice {
			shapes[k] = slices.Concat(stackAxis, dims)
		}
	}
	for k, role := range o.call.Operands(shapes[0])[:len(shapes)] {
		dims := shapes[k]
		if o.packing != nil && role.ItemAxes > 1 && lastAxis(dims, 0) == 6 {
			shapes[k] = slices.Concat(dims[:len(dims)-1], []int{3, 3})
		}
	}
	return shapes
}
