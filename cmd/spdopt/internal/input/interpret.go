package input

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// Interpret settles what the items of each operand are, and gives the operands their final shapes.
// The arguments say whether the command's first operand may hold signals, and whether it must.
func (o *Operands) Interpret(maySignals, mustSignals bool) (err error) {
	if err := o.interpretVolumes(mustSignals); err != nil {
		return err
	}
	switch {
	case o.packing != nil && mustSignals:
		return errors.New("--packed is for tensors, and this takes signals")
	case o.packing != nil:
		err = o.unpackFirst()
	case maySignals && o.call.Sampling.Layout == "":
		o.call.Sampling.Layout, err = inferLayout(o.First(), mustSignals)
	}
	if err != nil {
		return err
	}
	o.call.Problem.Sampling = o.call.Sampling

	o.roles = o.call.Operands(o.First().Shape())[:len(o.arrays)]
	for k, role := range o.roles {
		if role.Matrices && o.isSingle(k) {
			o.call.Options.Float32 = true
		}
		if err := fitRole(o.arrays[k], role, o.packing); err != nil {
			return err
		}
	}
	if !o.parts.ragged() {
		return nil
	}
	if err := o.parts.checkLengths(o.call.Sampling, maySignals && o.packing == nil); err != nil {
		return err
	}
	return shareAmongRuns(o.arrays[1:], o.roles[1:], o.call.Sampling)
}

// unpackFirst makes matrices of the first operand's tensors. With several operands, the tensors may
// be in the others alone.
func (o *Operands) unpackFirst() error {
	dims := o.First().Shape()
	if o.call.Operands(dims)[0].ItemAxes != 1 && lastAxis(dims, 0) == 6 {
		o.First().Unpack(o.packing)
	} else if len(o.arrays) == 1 {
		return fault.Shape.Errorf("--packed needs a last axis of 6, but the shape is %s", shape.String(dims))
	}
	return nil
}

// inferLayout chooses the layout of an input that may hold signals, when none was given. A table has a
// row for each sample. For anything else the layout stays empty, which means signals with their channels
// first, or matrices if the items are square. An ambiguous shape is refused.
func inferLayout(in *files.Input, mustSignals bool) (string, error) {
	dims := in.Shape()
	rows, cols := lastAxis(dims, 1), lastAxis(dims, 0)
	if in.Table != nil {
		switch {
		case in.Table.Matrix && mustSignals:
			return "", fmt.Errorf("%s is square and symmetric, so it is a covariance and not a signal; "+
				"if it is one, give --layout samples-first", in.Name)
		case cols > geom.MaxOrder && rows <= geom.MaxOrder:
			return "", fmt.Errorf("%s has %d columns, too many for channels: "+
				"if its rows are the channels, give --layout channels-first", in.Name, cols)
		case !in.Table.Matrix:
			return spd.SamplesFirst, nil
		}
	}
	switch {
	case !mustSignals && !in.IsComplex() && cols == 6 && rows != 6:
		return "", fault.Shape.Errorf("the shape %s may be signals or packed tensors: "+
			"give --layout channels-first|samples-first or --packed dipy|fsl|mrtrix", shape.String(dims))
	case rows > cols && cols > 0:
		return "", fault.Shape.Errorf("the shape %s would have more channels than samples: "+
			"give --layout channels-first|samples-first", shape.String(dims))
	}
	return "", nil
}

// fitRole makes a list of a table where the call takes a list, and matrices of packed tensors where
// it takes matrices.
func fitRole(in *files.Input, role call.Operand, packing *files.Packing) error {
	if role.ItemAxes == 1 {
		in.Flatten()
		return nil
	}
	dims := in.Shape()
	if !role.Matrices || in.IsComplex() || lastAxis(dims, 0) != 6 {
		return nil
	}
	if packing != nil {
		in.Unpack(packing)
	} else if lastAxis(dims, 1) != 6 {
		return fault.Shape.Errorf("%s has the shape %s: for diffusion tensors give --packed dipy|fsl|mrtrix",
			in.Name, shape.String(dims))
	}
	return nil
}

// isSingle reports whether an operand was stored in less than double precision. A complex stack was if
// any of its parts was, and a real one if its first part was.
func (o *Operands) isSingle(operand int) bool {
	in := o.arrays[operand]
	return in.IsSingle() || operand == 0 && in.IsComplex() && slices.ContainsFunc(o.parts, (*files.Input).IsSingle)
}
