package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/internal/call"
)

func isCommand(root *cobra.Command, path ...string) bool {
	_, rest, err := root.Find(path)
	return err == nil && len(rest) == 0
}

// pointTo names the command that does what an unknown one suggests, or is empty.
func pointTo(root *cobra.Command, word string) string {
	for _, path := range [][]string{{word}, {"fn", word}} {
		if isCommand(root, path...) {
			return "spdopt " + strings.Join(path, " ")
		}
	}
	solver, _, _ := root.Find([]string{"batch"})
	if slices.Contains(solver.Flags().Lookup("problem").Annotations[call.Choices], word) {
		return "spdopt batch --problem " + word
	}
	return ""
}

// inSamples lists the flags that people give in seconds or days.
var inSamples = []string{"window", "hop", "half-life"}

// explainFlag puts a number that cannot be parsed in the user's words.
func explainFlag(cmd *cobra.Command, err error) error {
	var invalid *pflag.InvalidValueError
	if errors.As(err, &invalid) {
		flag := invalid.GetFlag()
		wanted := map[string]string{"int": "a whole number", "float64": "a number"}[flag.Value.Type()]
		if slices.Contains(inSamples, flag.Name) {
			return fmt.Errorf("--%s takes %s of samples, not %q: "+
				"multiply seconds by the sampling rate, so 2 s at 250 Hz is 500", flag.Name, wanted, invalid.GetValue())
		}
		if wanted != "" && errors.As(err, new(*strconv.NumError)) {
			err = fmt.Errorf("--%s takes %s, not %q", flag.Name, wanted, invalid.GetValue())
		}
	}
	return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
}
