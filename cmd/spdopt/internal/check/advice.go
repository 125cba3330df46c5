package check

import (
	"regexp"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/internal/call"
)

// advice says where the bad items of the named input come from, and what to do next.
func (c *Command) advice(f *findings, name string) (lines []string) {
	command := batchCommand(name, c.flags)
	orFloor := func(remedy string) string {
		if c.cov.Options.Floor > 0 {
			return ""
		}
		return "; or, if the channels share a unit, " + remedy
	}
	if f.zeroDiagonal+f.undefinedDiagonal > 0 {
		lines = append(lines,
			"Connectomes are often stored without their diagonal, and are then not covariances.",
			"Next: "+call.RestoreDiagonal+".")
	}
	if f.singular > 0 {
		estimate := command
		if f.signals {
			estimate += " --problem gauss" // The default can diverge on a signal of low rank.
		}
		lines = append(lines,
			"Singular items come from an average reference, removed components or too few samples.",
			"Next: "+estimate+" estimates positive definite ones, whatever the units"+
				orFloor("give any command --floor 1e-6")+".")
	}
	if f.flat > 0 {
		lines = append(lines,
			"Items in which a channel has no variance give nothing to estimate it from.",
			"Next: leave out those items, or the channel.")
	}
	if f.indefinite > 0 {
		repair := command + " --floor 1e-6 raises the eigenvalues of those that have a positive one, " +
			"as --floor does for any command"
		lines = append(lines,
			"Indefinite items are not covariances; a fit without constraints can produce them.",
			"Next: leave them out"+orFloor(repair)+".")
	}
	return lines
}

// batchCommand spells a call of batch that reads the named input with the flags that were given.
func batchCommand(name string, flags *pflag.FlagSet) string {
	words := []string{"spdopt", "batch", shellWord(name)}
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Name == "report" || flag.Name == "quiet" {
			return
		}
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			if flag.NoOptDefVal == "" {
				words = append(words, "--"+flag.Name, shellWord(value))
			} else if value == flag.NoOptDefVal { // A switch that is on.
				words = append(words, "--"+flag.Name)
			}
		}
	})
	return strings.Join(words, " ")
}

// shellWord quotes text if a shell would otherwise split or expand it.
func shellWord(text string) string {
	if regexp.MustCompile(`^[\w./:,+=@-]+$`).MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
