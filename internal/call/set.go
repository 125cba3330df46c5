package call

import (
	"fmt"
	"math"
	"strconv"
)

// Set gives a setting a value, which is a bool, an int, a float64 or a string.
//
// A float64 that is whole serves as an integer, and 0 and 1 serve as booleans. A string is read as
// on the command line, so it may also spell a number or a boolean, but it names no file. The error for
// any other value says what the setting takes, and writes the value as Python does.
func (c *Call) Set(name string, value any) error {
	flag := c.Flags.Lookup(name)
	if flag == nil {
		return fmt.Errorf("%s is not used by this function", name)
	}
	variable := c.variables[name]
	automatic, takesAuto := flag.Value.(numberOrAuto)

	var stored bool
	if text, isText := value.(string); isText {
		stored = flag.Value.Set(text) == nil && (!takesAuto || HoldsNumber(flag))
	} else {
		stored = store(variable, value)
		if takesAuto {
			*automatic.isAuto = false
		}
	}
	if !stored {
		wanted := describeType(variable, value) + when(takesAuto, ` or "auto"`)
		return fmt.Errorf("%s must be %s, not %s", name, wanted, pythonLiteral(value))
	}
	flag.Changed = true
	return nil
}

// store converts a boolean or a number to the type that variable points to, and reports whether it could.
func store(variable, value any) (ok bool) {
	switch target := variable.(type) {
	case *bool:
		*target, ok = asBool(value)
	case *float64:
		*target, ok = asFloat(value)
	case *int:
		*target, ok = asInt(value)
	}
	return ok
}

func asBool(value any) (result, ok bool) {
	if number, isNumber := asFloat(value); isNumber {
		return number == 1, number == 0 || number == 1
	}
	result, ok = value.(bool)
	return result, ok
}

func asFloat(value any) (float64, bool) {
	if integer, ok := value.(int); ok {
		return float64(integer), true
	}
	number, ok := value.(float64)
	return number, ok
}

func asInt(value any) (int, bool) {
	if number, ok := value.(float64); ok {
		return int(number), number == math.Trunc(number) && !overflowsInt(number)
	}
	integer, ok := value.(int)
	return integer, ok
}

func overflowsInt(number float64) bool { return math.Abs(number) >= -math.MinInt }

// describeType says what a variable takes, to one who gave it the value.
func describeType(variable, value any) string {
	switch variable.(type) {
	case *bool:
		return "True or False"
	case *float64:
		return "a number"
	case *int:
		number, _ := value.(float64)
		tooLarge := overflowsInt(number) && !math.IsInf(number, 0)
		return "an integer" + when(tooLarge, fmt.Sprintf(" that fits in %d bits", strconv.IntSize))
	}
	return "a string"
}

func pythonLiteral(value any) string {
	if text, ok := value.(string); ok {
		return strconv.Quote(text)
	}
	text := fmt.Sprint(value)
	if word, ok := pythonWords[text]; ok {
		return word
	}
	return text
}

// pythonWords has the values that Python prints otherwise than Go.
var pythonWords = map[string]string{"true": "True", "false": "False", "NaN": "nan", "+Inf": "inf", "-Inf": "-inf"}
