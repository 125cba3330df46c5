// Package input turns the command's files and flags into the operands of a call. It alone decides what
// an array means: which axes are an item's, whether the items are signals, matrices or packed tensors,
// how several files are stacked, which items a mask skips, and which voxels the items are.
//
// A command uses it in this order:
//
//  1. [Open] opens the files, puts their batch axes first, and stacks those that make one operand.
//  2. [Operands.Interpret] settles what the items are. The shapes are then final, and the call can be planned.
//  3. [Operands.SetBatch] takes the plan's batch shape, and reads the mask.
//  4. [Operands.EachRun] gives the sources of the stream.
//
// This package reads no bytes itself. A new file format goes in package files.
package input

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
)

var errStdinTwice = errors.New("standard input can be only one of the inputs")

// Operands are the open inputs of one call.
type Operands struct {
	call     *call.Call
	flags    Flags
	warnings *warn.List
	// layoutGiven says that the call's layout is the user's, and was not inferred.
	layoutGiven bool
	// packing is nil without --packed.
	packing *files.Packing

	// opened has an entry for each file. The first leading of them make up the first operand.
	opened  []*files.Input
	leading int
	// parts is nil unless the first operand is a stack of files, or of a table's groups.
	parts parts
	// arrays has an entry for each operand.
	arrays []*files.Input
	order  axisOrder

	// Interpret sets these. roles describes each of the arrays.
	roles []call.Operand
	polls []*packingPoll

	// SetBatch sets these. mask is nil without --mask.
	batch []int
	mask  *mask
}

// Open opens the files that [Names] returned. The caller closes the result. Here and in the later
// steps, what the files show is noted in the call: which are complex or single, and a table's layout.
func Open(c *call.Call, flags Flags, names []string, warnings *warn.List) (*Operands, error) {
	o := &Operands{
		call: c, flags: flags, warnings: warnings, leading: 1,
		layoutGiven: c.Sampling.Layout != "", packing: files.Packings[flags.Packed],
	}
	if TakesSeveral(c) {
		o.leading = len(names) - len(c.Extras)
	}
	o.order = axisOrder{call: c, batchLast: flags.BatchLast, packed: o.packing != nil, warnings: warnings}
	if err := o.open(names); err != nil {
		o.Close()
		return nil, err
	}
	return o, nil
}

func (o *Operands) open(names []string) error {
	if o.packing == nil && o.flags.Packed != "" {
		return fmt.Errorf("unknown --packed %q: choose dipy, fsl or mrtrix", o.flags.Packed)
	}
	if err := completeTableOptions(&o.flags.tables, o.call.Sampling); err != nil {
		return err
	}
	for k, name := range names {
		if name == "-" && slices.Index(names, name) < k {
			return errStdinTwice
		}
		if err := o.openFile(name, max(k-o.leading+1, 0)); err != nil {
			return err
		}
	}
	var signalFiles []*files.Input
	if TakesSeveral(o.call) {
		signalFiles = o.opened[:o.leading]
	}
	if err := refuseUnusedTableFlags(o.flags.tables, o.opened, signalFiles); err != nil {
		return err
	}

	o.arrays = slices.Clone(o.opened)
	if o.leading > 1 || o.flags.tables.GroupBy != "" {
		o.parts = partsOf(o.opened[:o.leading])
		if err := o.parts.checkAlike(o.call.Sampling.Layout, o.flags.tables); err != nil {
			return err
		}
		o.arrays = slices.Replace(o.arrays, 0, o.leading, files.Stack(o.parts))
	}
	for _, in := range o.arrays {
		o.call.Complex = append(o.call.Complex, in.IsComplex())
	}
	return compareLabels(o.arrays, o.warnings)
}

// openFile opens the next file, which is all or part of the operand of the given index.
func (o *Operands) openFile(name string, operand int) error {
	in, err := files.Open(name, tableOptions(o.flags.tables, o.call, operand))
	if err != nil {
		return exit.Failed(err)
	}
	o.opened = append(o.opened, in)
	if in.Table != nil {
		for _, text := range in.Table.Warnings {
			o.warnings.Add(warn.Table, "%s: %s", in.Name, text)
		}
		o.warnOfTimeOrder(in)
	}
	if o.packing != nil && in.IsComplex() {
		return fmt.Errorf("--packed is for real tensors, and %s is complex: leave it out, and give whole matrices",
			in.Name)
	}
	return exit.Failed(o.order.arrange(in, o.call.Operands(o.opened[0].Shape())[operand]))
}

// Close releases the files.
func (o *Operands) Close() {
	if o.parts != nil && len(o.arrays) > 0 {
		o.arrays[0].Close() // A stack may have a temporary file of its own.
	}
	for _, in := range o.opened {
		in.Close()
	}
}

// First returns the first operand.
func (o *Operands) First() *files.Input { return o.arrays[0] }

// Shapes returns each operand's shape.
func (o *Operands) Shapes() (shapes [][]int) {
	for _, in := range o.arrays {
		shapes = append(shapes, in.Shape())
	}
	return shapes
}

// Flags returns the flags that the operands were opened with.
func (o *Operands) Flags() Flags { return o.flags }

// Packing returns the order of --packed, or nil.
func (o *Operands) Packing() *files.Packing { return o.packing }

// Files returns every file that is read, with the mask.
func (o *Operands) Files() []*files.Input {
	if o.mask == nil {
		return o.opened
	}
	return append(slices.Clip(o.opened), o.mask.file)
}

// SetBatch takes the shape of the batch, and reads --mask if it was given.
func (o *Operands) SetBatch(items []int) error {
	o.batch = items
	if o.flags.mask == "" {
		return nil
	}
	o.mask = new(mask)
	return o.mask.read(o.flags.mask, items, o.arrays, o.warnings)
}

// lastAxis returns the length of the axis that is so many before the last, or −1 if there is none.
func lastAxis(dims []int, back int) int {
	if len(dims) <= back {
		return -1
	}
	return dims[len(dims)-1-back]
}

func withoutOnes(dims []int) []int {
	return slices.DeleteFunc(slices.Clone(dims), func(length int) bool { return length == 1 })
}
