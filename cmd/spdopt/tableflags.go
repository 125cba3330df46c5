package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/spd"
)

func (j *job) addTableFlags(flags *pflag.FlagSet) {
	o := &j.tables
	flags.StringSliceVar(&o.Columns, "columns", nil, "use these columns of a table: a `LIST` of names, * patterns or positions such as 2-9")
	flags.StringSliceVar(&o.Exclude, "exclude", nil, "leave out this `LIST` of a table's columns")
	if j.takesSeveral() {
		flags.StringVar(&o.GroupBy, "group-by", "", "make a signal for each value of a table's `COLUMN`")
		call.AddChoice(flags, &o.Returns, "returns", "turn a table's prices into returns: %s", "simple", "log")
	}
	flags.Func("missing", "a `VALUE` that stands for a gap in a table; may be repeated", func(text string) error {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x*0) {
			return errors.New("give one number, such as -99.99; text is a gap already")
		}
		o.Missing = append(o.Missing, x)
		return nil
	})
	flags.BoolVar(&o.DropMissing, "drop-missing", false, "leave out a table's rows that have an empty or non-numeric cell")
}

// settleTableFlags checks the flags, before any table is read.
func (j *job) settleTableFlags() error {
	o := &j.tables
	j.layoutGiven = j.Sampling.Layout != ""
	o.RowsAreChannels = j.Sampling.Layout == spd.ChannelsFirst
	o.Labels = j.reportPath != "" && j.Sampling.Window != 0 && !o.RowsAreChannels
	switch {
	case !slices.Contains([]string{"", "simple", "log"}, o.Returns):
		return fmt.Errorf("unknown --returns %q: choose simple or log", o.Returns)
	case o.RowsAreChannels && (o.GroupBy != "" || o.Returns != ""):
		return errors.New("--group-by and --returns need a row for each sample: leave out --layout")
	}
	return nil
}

// tableOptions is for the input at the given place. Weights are not channels, and no operand that
// a flag names is a signal.
func (j *job) tableOptions(place int) table.Options {
	if j.takesSeveral() && place >= j.signalFiles || j.Name == "mean" && place > 0 {
		return table.Options{DropMissing: j.tables.DropMissing}
	}
	return j.tables
}

// checkTableFlags refuses a flag for tables that would be ignored.
func (j *job) checkTableFlags() error {
	o := &j.tables
	isTable := func(in *files.Input) bool { return in.Table != nil }
	if o.DropMissing && !slices.ContainsFunc(j.inputs, isTable) {
		return errors.New("--drop-missing is for CSV and TSV tables, and no input is one")
	}
	used := []bool{o.Columns != nil, o.Exclude != nil, o.GroupBy != "", o.Returns != "", o.Missing != nil}
	k := slices.Index(used, true)
	if k < 0 {
		return nil
	}
	flag := []string{"columns", "exclude", "group-by", "returns", "missing"}[k]
	for place, in := range j.inputs {
		if !isTable(in) && (place < j.signalFiles || !slices.ContainsFunc(j.inputs, isTable)) {
			return fmt.Errorf("--%s is for tables, and %s is not one", flag, in.Name)
		}
	}
	return nil
}

// describeColumns lists the columns of a table that were used.
func describeColumns(t *table.Table) string {
	text := "columns used: " + table.Positions(t.Used)
	if names := table.List(t.Names); names != "" {
		text += " (" + names + ")"
	}
	return text
}
