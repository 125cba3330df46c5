package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagGroups orders a long list of flags. One that is not listed goes under the last title.
var flagGroups = []struct{ title, names string }{
	{"Problem", "problem penalty target lambda gamma radius lo hi cond nu trim precision floor"},
	{"Signals", "layout window hop center no-center half-life sample-weights fit-missing"},
	{"Groups", "weights skip-bad"},
	{"Solver", "solver tol max-iter step constant-step lipschitz falling phi slack init"},
	{"Output", "output dtype report trace plot"},
	{"Running", "workers backend quiet help"},
	{"Input", ""},
}

// groupFlags makes a command's help list its flags under titles.
func groupFlags(cmd *cobra.Command) {
	cobra.AddTemplateFunc("grouped", groupedUsages)
	cmd.SetUsageTemplate("Usage:\n  {{.UseLine}}\n\nExamples:\n{{.Example}}\n{{grouped .LocalFlags}}")
}

func groupedUsages(flags *pflag.FlagSet) string {
	var text strings.Builder
	listed := map[string]bool{}
	for _, group := range flagGroups {
		own := pflag.NewFlagSet(group.title, pflag.ContinueOnError)
		own.SortFlags = false
		flags.VisitAll(func(flag *pflag.Flag) {
			if !listed[flag.Name] && (group.names == "" || slices.Contains(strings.Fields(group.names), flag.Name)) {
				own.AddFlag(flag)
				listed[flag.Name] = true
			}
		})
		text.WriteString("\n" + group.title + " flags:\n" + own.FlagUsages())
	}
	return text.String()
}
