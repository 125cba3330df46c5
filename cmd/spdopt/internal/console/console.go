// Package console shows messages and progress to the user, on standard error.
package console

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/spdopt/spdopt/internal/geom"
)

// AddQuietFlag defines --quiet.
func AddQuietFlag(flags *pflag.FlagSet, quiet *bool) {
	flags.BoolVarP(quiet, "quiet", "q", false, "print nothing but errors")
}

// Say writes a line to standard error.
func Say(format string, args ...any) {
	fmt.Fprintln(os.Stderr, Printable(fmt.Sprintf(format, args...)))
}

// SayLines writes lines to standard error.
func SayLines(lines []string) {
	for _, line := range lines {
		Say("%s", line)
	}
}

// Printable escapes what a terminal would obey, since messages quote files and names.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// IsTerminal reports whether a file is a terminal.
func IsTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// Examples is how many files, items or channels a message names before it cuts the list short.
const Examples = 5

// Plural writes a count with its noun, as in "1 item" and "2 items".
func Plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// PluralOver is Plural for things whose numbers may be complex, as in "2 complex items".
func PluralOver(field geom.Field, count int, noun string) string {
	if field == geom.Complex {
		noun = "complex " + noun
	}
	return Plural(count, noun)
}
