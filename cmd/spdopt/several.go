package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// takesSeveral reports whether the command's first operand may be several files.
func (j *job) takesSeveral() bool { return j.Name == "batch" || j.Name == "cov" }

// join makes the first input a stack of the files or groups, if there are several.
func (j *job) join() error {
	if j.signalFiles < 2 && j.tables.GroupBy == "" {
		return nil
	}
	for _, in := range j.inputs[:j.signalFiles] {
		j.parts = append(j.parts, in.Groups()...)
	}
	var named *files.Input
	for _, in := range j.parts {
		if in.Table != nil && in.Table.Names != nil && j.Sampling.Layout != spd.ChannelsFirst {
			if named == nil {
				named = in
			} else if err := j.sameChannels(named, in); err != nil {
				return err
			}
		}
		if first := j.parts[0]; declaredOrder(in) != declaredOrder(first) {
			return fmt.Errorf("the headers of %s and %s do not both say symmetric matrices of one order: run each by itself", first.Name, in.Name)
		}
		if first := j.parts[0]; j.Sampling.Layout == "" && isSignalTable(in) != isSignalTable(first) {
			return fmt.Errorf("only one of %s and %s is a table with a row for each sample: if both hold signals laid out alike, give --layout", first.Name, in.Name)
		}
	}
	j.inputs = slices.Concat([]*files.Input{files.Stack(j.parts)}, j.inputs[j.signalFiles:])
	return nil
}

func isSignalTable(in *files.Input) bool { return in.Table != nil && !in.Table.Matrix }

func (j *job) sameChannels(a, b *files.Input) error {
	if slices.Equal(a.Table.Names, b.Table.Names) {
		return nil
	}
	var odd []string
	for _, name := range slices.Concat(a.Table.Names, b.Table.Names) {
		if !slices.Contains(a.Table.Names, name) || !slices.Contains(b.Table.Names, name) {
			odd = append(odd, name)
		}
	}
	advice := "name the channels that all files have"
	if j.tables.Columns == nil {
		advice += ", with --columns"
	}
	if odd == nil {
		return fmt.Errorf("%s and %s have the same columns in different orders: %s", a.Name, b.Name, advice)
	}
	return fmt.Errorf("only one of %s and %s has %s: %s", a.Name, b.Name, table.List(odd), advice)
}

// ragged reports whether the parts differ in shape.
func (j *job) ragged() bool {
	return slices.ContainsFunc(j.parts, func(in *files.Input) bool { return !slices.Equal(in.Shape(), j.parts[0].Shape()) })
}

func describePart(in *files.Input) string {
	if in.Table != nil && len(in.Table.Groups) == 1 {
		return fmt.Sprintf("the group %.40q of %s", in.Table.Groups[0].Label, in.Name)
	}
	return in.Name
}

// checkLengths lets the parts differ in nothing but their number of samples.
func (j *job) checkLengths(operands []call.Operand) error {
	if !j.ragged() {
		return nil
	}
	first := j.parts[0]
	want := first.Shape()
	samples := len(want) - 1
	if j.Sampling.Layout == spd.SamplesFirst {
		samples--
	}
	may, _ := j.Signals()
	for _, in := range j.parts {
		dims := in.Shape()
		switch both := fmt.Sprintf("%s has the shape %s, and %s has %s", describePart(first), shape.String(want), describePart(in), shape.String(dims)); {
		case slices.Equal(dims, want):
		case !may || j.packing != nil || len(dims) != len(want) || len(dims) < 2 || !slices.Equal(dims[:samples], want[:samples]) || !slices.Equal(dims[samples+1:], want[samples+1:]):
			return fmt.Errorf("%s: only signals may differ, and only in length", both)
		case j.Sampling.Layout == "" && min(dims[samples], want[samples]) <= want[samples-1]:
			return fmt.Errorf("%s: if both are signals, give --layout channels-first", both)
		case j.Sampling.Window != 0 && j.windows(dims[samples]) != j.windows(want[samples]):
			return fmt.Errorf("%s, so they have different numbers of windows: run each by itself", both)
		case dims[samples] < 2:
			return fmt.Errorf("%s has %s, and a signal needs 2", describePart(in), plural(dims[samples], "sample"))
		case shape.Size(dims[len(dims)-2:]) > call.MaxItemSize/in.Field.Parts() && j.Sampling.Window == 0:
			return fmt.Errorf("%s: the limit for a signal is %d numbers", both, call.MaxItemSize/in.Field.Parts())
		}
	}
	for k, operand := range operands[1:] {
		in := j.inputs[1+k]
		if own, _ := shape.Split(in.Shape(), min(operand.ItemAxes, len(in.Shape()))); shape.Size(own) != 1 || operand.ItemAxes == 1 && j.Sampling.Window == 0 {
			return errors.New("--" + operand.Flag + " must be the same for all signals if they differ in length")
		}
		if err := in.Spool(); err != nil {
			return exit.Failed(err)
		}
	}
	return nil
}

// hop is the distance between windows.
func (j *job) hop() int {
	if j.Sampling.Hop > 0 {
		return j.Sampling.Hop
	}
	return max(j.Sampling.Window, 1)
}

func (j *job) windows(samples int) int {
	return max(samples-j.Sampling.Window+j.hop(), 0) / j.hop()
}

// eachRun calls do with the first input set to each run of parts of one shape, and with its count of items.
func (j *job) eachRun(do func(count int) error) error {
	total, whole := shape.Size(j.plan.Batch), j.inputs[0]
	if !j.ragged() {
		return do(total)
	}
	defer func() { j.inputs[0] = whole }()
	for from, to := 0, 0; from < len(j.parts); from = to {
		for to < len(j.parts) && slices.Equal(j.parts[to].Shape(), j.parts[from].Shape()) {
			to++
		}
		j.inputs[0] = files.Stack(j.parts[from:to])
		err := do(total / len(j.parts) * (to - from))
		j.inputs[0].Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// itemLabels returns each window's last date or each group's value, or nil if the items have none.
func (j *job) itemLabels() (labels []string) {
	parts := j.parts
	if parts == nil {
		parts = j.inputs[:1]
	}
	for _, in := range parts {
		t := in.Table
		switch {
		case t == nil || j.reportPath == "":
			return nil
		case j.Sampling.Window == 0 && t.Groups != nil:
			labels = append(labels, t.Groups[0].Label)
		case j.Sampling.Window != 0 && (t.Labels != nil || t.Groups != nil):
			for last := j.Sampling.Window - 1; last < t.Rows; last += j.hop() {
				switch {
				case t.Groups == nil:
					labels = append(labels, t.Labels[last])
				case t.Labels == nil:
					labels = append(labels, t.Groups[0].Label)
				default:
					labels = append(labels, t.Groups[0].Label+" "+t.Labels[last])
				}
			}
		}
	}
	if len(labels) != shape.Size(j.plan.Batch) {
		return nil
	}
	return labels
}
