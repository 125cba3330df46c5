package main

import (
	"fmt"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
)

// axisOrder is --batch-last, and what suggests that it is set wrongly.
type axisOrder struct {
	batchLast bool
	// orderAdvice is for an error about a shape.
	orderAdvice      string
	batchLastWarning string
}

// arrangeAxes puts an input's batch axes first, or notes that --batch-last seems to be meant.
func (j *job) arrangeAxes(in *files.Input, operand call.Operand) error {
	if operand.Flag != "" && operand.ItemAxes < 2 {
		in.FlattenVector()
	}
	dims := in.Shape()
	if len(dims) < 2 || in.Volume != nil {
		return nil
	}
	memberAxes := min(operand.ItemAxes, 2)
	squareFront, squareBack := dims[0] == dims[1], lastAxis(dims, 0) == lastAxis(dims, 1)
	packedFront := j.packing != nil && memberAxes == 2 && dims[0] == 6
	if j.batchLast {
		if packedFront {
			memberAxes = 1
		} else if memberAxes == 2 && len(dims) > 2 && squareBack && !squareFront {
			j.orderAdvice = fmt.Sprintf("%s is %s, so leave out --batch-last if its matrices are on the last axes", in.Name, shape.String(dims))
		}
		if in.Table != nil && operand.ItemAxes == 1 {
			in.Flatten()
		}
		return exit.Failed(in.MoveItemLast(memberAxes, operand.ItemAxes == 3))
	}

	mayBeSignals, _ := j.Signals()
	switch {
	case packedFront && lastAxis(dims, 0) != 6:
		j.orderAdvice = "if the 6 components come first, give --batch-last"
	case j.packing != nil || memberAxes < 2 || len(dims) < 3:
	case squareFront:
		symmetric, err := in.SymmetricInFront()
		if symmetric {
			j.warnOfOrder(in.Name + " has " + map[bool]string{false: "symmetric", true: "Hermitian"}[in.IsComplex()] + " matrices on its first two axes, but items are read from the last two: give --batch-last")
		}
		if symmetric || !squareBack {
			j.orderAdvice = "if it is n×n×K, as in MATLAB, give --batch-last"
		}
		return exit.Failed(err)
	case mayBeSignals && dims[0] < dims[1] && !squareBack:
		j.orderAdvice = "if it is channels×samples×trials, as in MATLAB, give --batch-last instead"
		if operand.Flag == "" {
			return j.doubtTrials(in)
		}
	}
	return nil
}

// doubtTrials warns of signals that seem to be channels×samples×trials, where the shape fits
// both readings. A layout that was given is believed.
func (j *job) doubtTrials(in *files.Input) error {
	dims := in.Shape()
	if j.layoutGiven || j.batchLastWarning != "" || dims[1] > dims[2] || j.Sampling.Window > dims[1] {
		return nil
	}
	last, err := in.TrialsLast()
	if last {
		j.warnOfOrder(fmt.Sprintf("%s is read as %d signals of %d channels, but varies like %[2]d channels × %[3]d samples × %d trials: if it is, give --batch-last",
			in.Name, dims[0], dims[1], dims[2]))
	}
	return exit.Failed(err)
}

func (j *job) warnOfOrder(warning string) {
	j.batchLastWarning = warning
	j.warnings.Note(func(call.Voice) string { return warning })
}

// adviseOrder adds to an error about a shape what the order of the axes suggests.
func (j *job) adviseOrder(err error) error {
	if err == nil || j.orderAdvice == "" || exit.Code(err) == exit.CodeFailed {
		return err
	}
	for _, word := range []string{"shape", "square", "order"} {
		if strings.Contains(err.Error(), word) {
			return fmt.Errorf("%w; %s", err, j.orderAdvice)
		}
	}
	return err
}

// leadingAxes is how many of a result's last axes come first in a MATLAB file.
func (j *job) leadingAxes(item []int) int {
	if !j.batchLast || j.Pairs {
		return 0
	}
	return len(item)
}
