package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// An item larger than this is not allocated on the word of a stream's header.
const trustedItemSize = 1 << 21

func (j *job) addFileFlags(flags *pflag.FlagSet, takesMatrices bool) {
	flags.StringVar(&j.reportPath, "report", "", "write a row for each item to `FILE`.csv")
	if !j.Pairs {
		flags.StringVar(&j.maskPath, "mask", "", "skip the items where `FILE` is zero; their output is 0")
	}
	if takesMatrices {
		call.AddChoice(flags, &j.packed, "packed", "a last axis of 6 holds diffusion tensors, in the order of %s", "dipy", "fsl", "mrtrix")
	}
	flags.BoolVar(&j.batchLast, "batch-last", false, "an item's axes come first, as in n×n×K; also in a .mat output")
	j.addTableFlags(flags)
}

// inputNames adds the files that flags name to the arguments.
func (j *job) inputNames(args []string, flags *pflag.FlagSet) ([]string, error) {
	for _, operand := range j.Takes {
		if operand.Flag == "" {
			continue
		}
		flag := flags.Lookup(operand.Flag)
		switch value, choices := flag.Value.String(), flag.Annotations[call.Choices]; {
		case value == "" && !operand.Optional:
			return nil, fmt.Errorf("%s needs --%s FILE; %s", j.Name, flag.Name, operand.Advice)
		case value == "" || slices.Contains(choices, value):
		case choices != nil && !files.Exists(value):
			return nil, fmt.Errorf("--%s %s is neither a file nor one of %v", flag.Name, value, choices)
		case operand.Optional:
			j.Extras, args = append(j.Extras, operand.Name), append(args, value)
		default:
			args = append(args, value)
		}
	}
	return args, nil
}

func (j *job) open(names []string) error {
	j.packing = files.Packings[j.packed]
	if j.packing == nil && j.packed != "" {
		return fmt.Errorf("unknown --packed %q: choose dipy, fsl or mrtrix", j.packed)
	}
	if err := j.settleTableFlags(); err != nil {
		return err
	}
	if j.takesSeveral() {
		j.signalFiles = len(names) - len(j.Extras)
	}
	for k, name := range names {
		if name == "-" && slices.Index(names, name) < k {
			return errors.New("standard input can be only one of the inputs")
		}
		in, err := files.Open(name, j.tableOptions(k))
		if err != nil {
			return exit.Failed(err)
		}
		j.inputs, j.opened = append(j.inputs, in), append(j.opened, in)
		if j.packing != nil && in.IsComplex() {
			return fmt.Errorf("--packed is for real tensors, and %s is complex: leave it out, and give whole matrices", in.Name)
		}
		if err := j.arrangeAxes(in, j.Operands(j.inputs[0].Shape())[max(k-max(j.signalFiles-1, 0), 0)]); err != nil {
			return err
		}
	}
	if err := j.checkTableFlags(); err != nil {
		return err
	}
	if err := j.join(); err != nil {
		return err
	}
	for _, in := range j.inputs {
		j.Complex = append(j.Complex, in.IsComplex())
	}
	return j.checkLabels()
}

func (j *job) close() {
	for _, in := range slices.Concat(j.inputs[:min(len(j.parts), 1)], j.opened) {
		in.Close()
	}
}

// checkLabels refuses tables that list the same channels in different orders.
func (j *job) checkLabels() error {
	var first *files.Input
	for _, in := range j.inputs {
		switch {
		case in.Table == nil || in.Table.Names == nil:
		case first == nil:
			first = in
		case !slices.Equal(first.Table.Names, in.Table.Names) &&
			slices.Equal(slices.Sorted(slices.Values(first.Table.Names)), slices.Sorted(slices.Values(in.Table.Names))):
			return fmt.Errorf("%s and %s have the same columns in different orders: reorder one", first.Name, in.Name)
		case first.Table.Matrix && in.Table.Matrix && !slices.Equal(first.Table.Names, in.Table.Names):
			in.Table.Warnings = append(in.Table.Warnings, fmt.Sprintf("its labels differ from those of %s, and entries are matched by position: give both the same rows and columns", first.Name))
		}
	}
	return nil
}

func isSingle(in *files.Input) bool {
	return in.Dtype == "float32" || in.Dtype == "float16" || in.Dtype == "complex64"
}

func lastAxis(dims []int, back int) int {
	if len(dims) <= back {
		return -1
	}
	return dims[len(dims)-1-back]
}

// interpret settles what the first input's axes mean. mayBeSignals and mustBeSignals
// say what the command takes.
func (j *job) interpret(mayBeSignals, mustBeSignals bool) error {
	if err := j.interpretVolumes(mustBeSignals); err != nil {
		return err
	}
	first := j.inputs[0]
	dims, unsaid := first.Shape(), j.Sampling.Layout == ""
	switch {
	case j.packing != nil && mustBeSignals:
		return errors.New("--packed is for tensors, and this takes signals")
	case j.packing != nil:
		if j.Operands(dims)[0].ItemAxes != 1 && lastAxis(dims, 0) == 6 {
			first.Unpack(j.packing)
		} else if len(j.inputs) == 1 {
			return fmt.Errorf("--packed needs a last axis of 6, but the shape is %s", shape.String(dims))
		}
	case first.Table != nil && first.Table.Matrix && mustBeSignals && unsaid:
		return fmt.Errorf("%s is square and symmetric, so it is a covariance and not a signal; if it is one, give --layout samples-first", first.Name)
	case first.Table != nil && mayBeSignals && unsaid && lastAxis(dims, 0) > geom.MaxOrder && lastAxis(dims, 1) <= geom.MaxOrder:
		return fmt.Errorf("%s has %d columns, too many for channels: if its rows are the channels, give --layout channels-first", first.Name, lastAxis(dims, 0))
	case first.Table != nil && !first.Table.Matrix && mayBeSignals && unsaid:
		j.Sampling.Layout = spd.SamplesFirst
	case mayBeSignals && !mustBeSignals && unsaid && !first.IsComplex() && lastAxis(dims, 0) == 6 && lastAxis(dims, 1) != 6:
		return fmt.Errorf("the shape %s may be signals or packed tensors: give --layout channels-first|samples-first or --packed dipy|fsl|mrtrix", shape.String(dims))
	}
	if mayBeSignals && j.packing == nil && j.Sampling.Layout == "" && lastAxis(dims, 1) > lastAxis(dims, 0) && lastAxis(dims, 0) > 0 {
		return fmt.Errorf("the shape %s would have more channels than samples: give --layout channels-first|samples-first", shape.String(dims))
	}
	j.Problem.Sampling = j.Sampling
	return nil
}

// operands makes the inputs fit the call.
func (j *job) operands() ([]call.Operand, error) {
	if err := j.interpret(j.Signals()); err != nil {
		return nil, err
	}
	operands := j.Operands(j.inputs[0].Shape())[:len(j.inputs)]
	for k, operand := range operands {
		in := j.inputs[k]
		single := isSingle(in) || k == 0 && in.IsComplex() && slices.ContainsFunc(j.parts, isSingle)
		j.Options.Float32 = j.Options.Float32 || operand.Matrices && single
		switch {
		case operand.ItemAxes == 1:
			in.Flatten()
		case !operand.Matrices || in.IsComplex() || lastAxis(in.Shape(), 0) != 6:
		case j.packing != nil:
			in.Unpack(j.packing)
		case lastAxis(in.Shape(), 1) != 6:
			return nil, fmt.Errorf("%s has the shape %s: for diffusion tensors give --packed dipy|fsl|mrtrix", in.Name, shape.String(in.Shape()))
		}
	}
	return operands, j.checkLengths(operands)
}

// streamed prepares the first inputs for a stream over the given number of items.
func (j *job) streamed(operands []call.Operand, total int) (streamed []batch.Input, err error) {
	for k, operand := range operands {
		in := batch.Input{Source: j.inputs[k], ItemAxes: operand.ItemAxes}
		if k == 0 && j.Sampling.Window != 0 {
			if j.Sampling.Layout == "" {
				j.Sampling.Layout = spd.ChannelsFirst
			}
			in.Sampling, j.Problem.Sampling = j.Sampling, j.Sampling
		}
		own, item := shape.Split(in.Source.Shape(), operand.ItemAxes)
		if count := shape.Size(own); in.Sampling.Window != 0 || count != total && count != 1 || shape.Size(item)*j.inputs[k].Field.Parts() > trustedItemSize {
			if err := j.inputs[k].Spool(); err != nil {
				return nil, exit.Failed(err)
			}
		}
		if err := j.requireItemMemory(j.inputs[k], in); err != nil {
			return nil, err
		}
		streamed = append(streamed, in)
	}
	return streamed, nil
}
