package call

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/internal/terms"
)

// Voice is how one kind of user names things, so that a message is worded once for all.
// The zero value is the command line's.
type Voice struct {
	// Python spells flags as keywords.
	Python bool
	// Item, if not nil, names an item by its index in row-major order.
	Item func(index int) string
	// Channels, if not nil, has a name for each channel.
	Channels []string
}

// change gives a flag a value. A switch is turned on by "true".
type change struct{ flag, value string }

// flag spells the name of a setting.
func (v Voice) flag(name string) string {
	switch {
	case !v.Python:
		return "--" + name
	case name == terms.Lambda.Flag:
		return "lam"
	}
	return strings.ReplaceAll(name, "-", "_")
}

// spell writes changes as they are typed.
func (v Voice) spell(changes ...change) string {
	var words []string
	for _, c := range changes {
		word := v.flag(c.flag)
		_, err := strconv.ParseFloat(c.value, 64)
		isNumber := err == nil
		switch {
		case !v.Python && c.value == "true":
		case !v.Python:
			word += " " + c.value
		case c.value == "true":
			word += "=True"
		case !isNumber:
			word += "=" + strconv.Quote(c.value)
		default:
			word += "=" + c.value
		}
		words = append(words, word)
	}
	if v.Python {
		return strings.Join(words, ", ")
	}
	return strings.Join(words, " ")
}

// quotedOrWord matches a string in double quotes, or a word that may have hyphens.
var quotedOrWord = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[\w-]+`)

// InPython returns an error of the call with Python's keywords in place of the names of flags and
// of their operands. The library's errors name a setting by its flag, without the dashes. What they
// quote is the user's own, and stays as it is.
func (c *Call) InPython(err error) error {
	python := Voice{Python: true}
	var missing missingFlagError
	if errors.As(err, &missing) {
		return fmt.Errorf("%s is required, and cannot be None", python.flag(missing.flag))
	}
	return errors.New(quotedOrWord.ReplaceAllStringFunc(err.Error(), func(word string) string {
		for _, operand := range c.Takes {
			if operand.Flag != "" && strings.EqualFold(operand.Name, word) {
				return python.flag(operand.Flag)
			}
		}
		if c.Flags.Lookup(word) != nil {
			return python.flag(word)
		}
		return word
	}))
}

// command writes a call of another operation.
func (v Voice) command(name string, changes ...change) string {
	if v.Python {
		return fmt.Sprintf("spdopt.%s(..., %s)", name, v.spell(changes...))
	}
	return fmt.Sprintf("spdopt %s %s", name, v.spell(changes...))
}

// solve names the operation that solves problems.
func (v Voice) solve() string {
	if v.Python {
		return "spdopt.solve"
	}
	return "spdopt batch"
}

func (v Voice) item(index int) string {
	if v.Item != nil {
		return v.Item(index)
	}
	return strconv.Itoa(index)
}

func (v Voice) channel(index int) string {
	if index < len(v.Channels) {
		return v.Channels[index]
	}
	return strconv.Itoa(index)
}
