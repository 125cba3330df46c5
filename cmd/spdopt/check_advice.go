package main

import (
	"regexp"
	"strings"

	"github.com/spf13/pflag"
)

// advice says where the not-positive items come from, and what to do next.
func (c *checker) advice() (lines []string) {
	floor := func(what string) string {
		if c.Options.Floor > 0 {
			return ""
		}
		return "; or, if the channels share a unit, " + what
	}
	if c.singular > 0 {
		estimate := c.batchCommand()
		if c.signals {
			estimate += " --problem gauss" // The default can diverge on a signal of low rank.
		}
		lines = append(lines, "Singular items come from an average reference, removed components or too few samples.",
			"Next: "+estimate+" estimates positive definite ones, whatever the units"+floor("give any command --floor 1e-6")+".")
	}
	if c.flat > 0 {
		lines = append(lines, "Items in which a channel has no variance give nothing to estimate it from.", "Next: leave out those items, or the channel.")
	}
	if c.indefinite > 0 {
		repair := floor(c.batchCommand() + " --floor 1e-6 raises the eigenvalues of those that have a positive one, as --floor does for any command")
		lines = append(lines, "Indefinite items are not covariances; a fit without constraints can produce them.", "Next: leave them out"+repair+".")
	}
	return lines
}

// batchCommand spells a call of batch that reads the input as this call did.
func (c *checker) batchCommand() string {
	words := []string{"spdopt", "batch"}
	for _, name := range c.arguments {
		words = append(words, shellWord(name))
	}
	c.flags.Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			switch {
			case flag.Name == "report" || flag.Name == "quiet":
			case flag.NoOptDefVal == "":
				words = append(words, "--"+flag.Name, shellWord(value))
			case value == flag.NoOptDefVal:
				words = append(words, "--"+flag.Name)
			}
		}
	})
	return strings.Join(words, " ")
}

func shellWord(text string) string {
	if regexp.MustCompile(`^[\w./:,+=@-]+$`).MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
