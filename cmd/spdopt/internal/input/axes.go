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

	var elsewhere *call.AxisPair
	if memberAxes == 2 && !a.packed {
		var err error
		elsewhere, err = a.lookForMatrices(in)
		if err != nil {
			return err
		}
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
	if packedFirst && lastAxis(dims, 0) != 6 {
		a.advice = "if the 6 components come first, give --batch-last"
	}
	if a.packed || memberAxes < 2 || len(dims) < 3 {
		return nil
	}
	return a.lookForBatchLast(in, role, elsewhere)
}

// lookForBatchLast notes the signs that a file needs --batch-last. elsewhere is the result of lookForMatrices.
func (a *axisOrder) lookForBatchLast(in *files.Input, role call.Operand, elsewhere *call.AxisPair) error {
	dims := in.Shape()
	switch {
	case elsewhere != nil && *elsewhere != firstTwo:
	case elsewhere != nil, dims[0] == dims[1] && !isSquareLast(dims):
		a.advice = "if it is n×n×K, as in MATLAB, give --batch-last"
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

var firstTwo = call.AxisPair{0, 1}

// lookForMatrices warns of matrices on other axes of a file than those that its items are read from.
// It returns those axes, or nil.
func (a *axisOrder) lookForMatrices(in *files.Input) (*call.AxisPair, error) {
	rank := len(in.Shape())
	lastTwo := call.AxisPair{rank - 2, rank - 1}
	items := lastTwo
	if a.batchLast {
		items = firstTwo
	}
	search := call.NewMatrixSearch(in.Shape(), items, nil, nil)
	axes, found, err := in.FindMatrices(search)
	if !found {
		return nil, err
	}
	remedy := "save it with those axes last, as " + axes.MoveAxes() + " puts them"
	switch {
	case axes == firstTwo:
		remedy = "give --batch-last"
	case axes == lastTwo:
		remedy = "leave out --batch-last"
	case a.batchLast:
		remedy += ", and leave out --batch-last"
	}
	a.warnings.Add(warn.AxisOrder, "%s",
		a.call.MisplacedMatrices(call.Voice{}, in.Name, in.IsComplex(), search, axes, remedy))
	return &axes, nil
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
