package input

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// TakesSeveral reports whether a call's first operand may be several files.
func TakesSeveral(c *call.Call) bool { return c.Name == "batch" || c.Name == "cov" }

// parts are the files, or the groups of their rows, that are stacked to make the first operand.
type parts []*files.Input

func partsOf(opened []*files.Input) (p parts) {
	for _, in := range opened {
		p = append(p, in.Groups()...)
	}
	return p
}

// checkAlike refuses parts that would not be read in the same way, or whose channels differ.
func (p parts) checkAlike(layout string, options table.Options) error {
	first := p[0]
	var named *files.Input
	for _, in := range p {
		if columnNames(in) != nil && layout != spd.ChannelsFirst {
			named = cmp.Or(named, in)
			if err := sameChannels(named, in, options); err != nil {
				return err
			}
		}
		if declaredOrder(in) != declaredOrder(first) {
			return fmt.Errorf("the headers of %s and %s do not both say symmetric matrices of one order: "+
				"run each by itself", first.Name, in.Name)
		}
		if layout == "" && isSignalTable(in) != isSignalTable(first) {
			return fmt.Errorf("only one of %s and %s is a table with a row for each sample: "+
				"if both hold signals laid out alike, give --layout", first.Name, in.Name)
		}
	}
	return nil
}

func isSignalTable(in *files.Input) bool { return in.Table != nil && !in.Table.Matrix }

// sameChannels refuses two tables whose headers differ.
func sameChannels(a, b *files.Input, options table.Options) error {
	if slices.Equal(a.Table.Names, b.Table.Names) {
		return nil
	}
	var unshared []string
	for _, name := range slices.Concat(a.Table.Names, b.Table.Names) {
		if !slices.Contains(a.Table.Names, name) || !slices.Contains(b.Table.Names, name) {
			unshared = append(unshared, name)
		}
	}
	advice := "name the channels that all files have"
	if options.Columns == nil {
		advice += ", with --columns"
	}
	if unshared == nil {
		return fmt.Errorf("%s and %s have the same columns in different orders: %s", a.Name, b.Name, advice)
	}
	return fmt.Errorf("only one of %s and %s has %s: %s", a.Name, b.Name, table.List(unshared), advice)
}

// ragged reports whether the parts differ in shape.
func (p parts) ragged() bool { return p.firstRun() < len(p) }

// firstRun counts the parts, from the first on, that have one shape.
func (p parts) firstRun() int {
	count := 0
	for count < len(p) && slices.Equal(p[count].Shape(), p[0].Shape()) {
		count++
	}
	return count
}

// checkLengths lets signals differ in nothing but their number of samples, and other parts in nothing.
func (p parts) checkLengths(how spd.Sampling, maySignals bool) error {
	want := p[0].Shape()
	sampleAxis := len(want) - 1
	if how.Layout == spd.SamplesFirst {
		sampleAxis--
	}
	for _, in := range p {
		dims := in.Shape()
		if slices.Equal(dims, want) {
			continue
		}
		both := fmt.Sprintf("%s has the shape %s, and %s has %s",
			describePart(p[0]), shape.String(want), describePart(in), shape.String(dims))
		if !maySignals || len(dims) < 2 || !equalButFor(dims, want, sampleAxis) {
			return fmt.Errorf("%s: only signals may differ, and only in length", both)
		}
		samples, most := dims[sampleAxis], call.MaxItemSize/in.Field.Parts()
		switch {
		case how.Layout == "" && min(samples, want[sampleAxis]) <= want[sampleAxis-1]:
			return fmt.Errorf("%s: if both are signals, give --layout channels-first", both)
		case how.Window != 0 && windows(samples, how) != windows(want[sampleAxis], how):
			return fmt.Errorf("%s, so they have different numbers of windows: run each by itself", both)
		case samples < 2:
			return fmt.Errorf("%s has %s, and a signal needs 2", describePart(in), console.Plural(samples, "sample"))
		case how.Window == 0 && shape.Size(dims[len(dims)-2:]) > most:
			return fmt.Errorf("%s: the limit for a signal is %d numbers", both, most)
		}
	}
	return nil
}

// equalButFor reports whether two shapes agree on every axis but one.
func equalButFor(a, b []int, axis int) bool {
	return len(a) == len(b) && slices.Equal(a[:axis], b[:axis]) && slices.Equal(a[axis+1:], b[axis+1:])
}

func describePart(in *files.Input) string {
	if in.Table != nil && len(in.Table.Groups) == 1 {
		return fmt.Sprintf("the group %.40q of %s", in.Table.Groups[0].Label, in.Name)
	}
	return in.Name
}

// shareAmongRuns prepares the operands that go with signals of different lengths. Each run of one
// length reads them again, so each must be a single item that suits every length.
func shareAmongRuns(arrays []*files.Input, roles []call.Operand, how spd.Sampling) error {
	for k, in := range arrays {
		own, _ := shape.Split(in.Shape(), min(roles[k].ItemAxes, len(in.Shape())))
		perSample := roles[k].ItemAxes == 1 && how.Window == 0
		if shape.Size(own) != 1 || perSample {
			return fmt.Errorf("--%s must be the same for all signals if they differ in length", roles[k].Flag)
		}
		if err := in.Spool(); err != nil {
			return exit.Failed(err)
		}
	}
	return nil
}

// hop is the distance between windows.
func hop(how spd.Sampling) int {
	if how.Hop > 0 {
		return how.Hop
	}
	return max(how.Window, 1)
}

// windows counts those that fit in a signal.
func windows(samples int, how spd.Sampling) int {
	return max(samples-how.Window+hop(how), 0) / hop(how)
}
