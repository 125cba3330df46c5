package call

import (
	"fmt"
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
		switch _, notNumber := strconv.ParseFloat(c.value, 64); {
		case !v.Python && c.value == "true":
		case !v.Python:
			word += " " + c.value
		case c.value == "true":
			word += "=True"
		case notNumber != nil:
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
