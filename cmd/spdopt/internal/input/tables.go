package input

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

func addTableFlags(flags *pflag.FlagSet, o *table.Options, takesSignals bool) {
	flags.StringSliceVar(&o.Columns, "columns", nil,
		"use these columns of a table: a `LIST` of names, * patterns or positions such as 2-9")
	flags.StringSliceVar(&o.Exclude, "exclude", nil, "leave out this `LIST` of a table's columns")
	if takesSignals {
		flags.StringVar(&o.GroupBy, "group-by", "", "make a signal for each value of a table's `COLUMN`")
		call.AddChoice(flags, &o.Returns, "returns", "turn a table's prices into returns: %s", "simple", "log")
	}
	flags.Func("missing", "a `VALUE` that stands for a gap in a table; may be repeated", func(text string) error {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return errors.New("give one number, such as -99.99; text is a gap already")
		}
		o.Missing = append(o.Missing, x)
		return nil
	})
	flags.BoolVar(&o.DropMissing, "drop-missing", false,
		"leave out a table's rows that have an empty or non-numeric cell")
}

// WantLabels makes tables keep their rows' dates, which [Operands.ItemLabels] needs for windows.
func (f *Flags) WantLabels() { f.tables.Labels = true }

// completeTableOptions adds what follows from the call's sampling, and checks the options.
func completeTableOptions(o *table.Options, how spd.Sampling) error {
	o.RowsAreChannels = how.Layout == spd.ChannelsFirst
	o.Labels = o.Labels && how.Window != 0 && !o.RowsAreChannels
	o.KeepGaps = how.FitMissing
	switch {
	case o.KeepGaps && o.DropMissing:
		return errors.New("--fit-missing uses the rows that --drop-missing leaves out: give one")
	case !slices.Contains([]string{"", "simple", "log"}, o.Returns):
		return fmt.Errorf("unknown --returns %q: choose simple or log", o.Returns)
	case o.RowsAreChannels && (o.GroupBy != "" || o.Returns != ""):
		return errors.New("--group-by and --returns need a row for each sample: leave out --layout")
	}
	return nil
}

// tableOptions returns the options for the operand of the given index. Those that choose or change
// columns do not apply to weights, or to the other operands that go with signals or a group.
func tableOptions(o table.Options, c *call.Call, operand int) table.Options {
	if operand > 0 && (TakesSeveral(c) || c.Name == "mean") {
		return table.Options{DropMissing: o.DropMissing, KeepGaps: o.KeepGaps}
	}
	o.WouldFit = c.WouldFitMissing
	o.TimeOrder = c.TimedSettings(call.Voice{}) != nil
	return o
}

// warnOfTimeOrder warns of a table's first signal whose samples are not in the order that the call takes them in.
func (o *Operands) warnOfTimeOrder(in *files.Input) {
	options, settings := o.flags.tables, o.call.TimedSettings(call.Voice{})
	if options.Returns != "" {
		settings = append(settings, "--returns")
	}
	remedy := "sort the rows, oldest first"
	if options.RowsAreChannels {
		remedy = "sort the columns, oldest first"
	}
	for k, order := range in.Table.TimeOrders {
		text := call.AgainstTime(order, settings, remedy+o.call.WeightsToo())
		if text == "" {
			continue
		}
		if in.Table.Groups != nil {
			text = fmt.Sprintf("in the group %.40q, %s", in.Table.Groups[k].Label, text)
		}
		o.warnings.Add(warn.Table, "%s: %s", in.Name, text)
		return
	}
}

func isTable(in *files.Input) bool { return in.Table != nil }

// refuseUnusedTableFlags refuses a flag for tables that would be ignored: if none of the files is a
// table, or if one of those that hold the signals is not.
func refuseUnusedTableFlags(o table.Options, all, signals []*files.Input) error {
	mustBeTables := signals
	if !slices.ContainsFunc(all, isTable) {
		if o.DropMissing {
			return errors.New("--drop-missing is for CSV and TSV tables, and no input is one")
		}
		mustBeTables = all
	}
	var name string
	switch {
	case o.Columns != nil:
		name = "columns"
	case o.Exclude != nil:
		name = "exclude"
	case o.GroupBy != "":
		name = "group-by"
	case o.Returns != "":
		name = "returns"
	case o.Missing != nil:
		name = "missing"
	default:
		return nil
	}
	for _, in := range mustBeTables {
		if !isTable(in) {
			return fmt.Errorf("--%s is for tables, and %s is not one", name, in.Name)
		}
	}
	return nil
}

// columnNames returns a table's header, or nil if the input has none.
func columnNames(in *files.Input) []string {
	if in.Table == nil {
		return nil
	}
	return in.Table.Names
}

func sorted(names []string) []string { return slices.Sorted(slices.Values(names)) }

// compareLabels refuses operands that list the same channels in different orders, and warns of
// matrices that list different ones.
func compareLabels(arrays []*files.Input, warnings *warn.List) error {
	var first *files.Input
	for _, in := range arrays {
		names := columnNames(in)
		switch {
		case names == nil:
		case first == nil:
			first = in
		case slices.Equal(first.Table.Names, names):
		case slices.Equal(sorted(first.Table.Names), sorted(names)):
			return fmt.Errorf("%s and %s have the same columns in different orders: reorder one", first.Name, in.Name)
		case first.Table.Matrix && in.Table.Matrix:
			warnings.Add(warn.Table, "%s: its labels differ from those of %s, and entries are matched by position: "+
				"give both the same rows and columns", in.Name, first.Name)
		}
	}
	return nil
}

// ChannelNames returns the first operand's header, if that names its n channels, and otherwise nil.
func (o *Operands) ChannelNames(n int) []string {
	names := columnNames(o.First())
	if len(names) != n || o.call.Sampling.Layout == spd.ChannelsFirst {
		return nil
	}
	return names
}

// ItemLabels returns each window's last date or each group's value, or nil if the items have none.
func (o *Operands) ItemLabels() (labels []string) {
	signals := o.parts
	if signals == nil {
		signals = o.arrays[:1]
	}
	for _, in := range signals {
		if !isTable(in) {
			return nil
		}
		labels = append(labels, tableLabels(in.Table, o.call.Sampling)...)
	}
	if len(labels) != shape.Size(o.batch) {
		return nil
	}
	return labels
}

// tableLabels labels the items of one signal: by its group, by each window's last date, or by both.
func tableLabels(t *table.Table, how spd.Sampling) (labels []string) {
	var group []string
	if t.Groups != nil {
		group = []string{t.Groups[0].Label}
	}
	if how.Window == 0 || group == nil && t.Labels == nil {
		return group
	}
	for last := how.Window - 1; last < t.Rows; last += hop(how) {
		words := group
		if t.Labels != nil {
			words = slices.Concat(group, t.Labels[last:last+1])
		}
		labels = append(labels, strings.Join(words, " "))
	}
	return labels
}
