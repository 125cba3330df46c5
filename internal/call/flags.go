package call

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

// Choices is the annotation of a flag that lists its values.
const Choices = "choices"

// AddChoice adds a flag that takes a name. The usage has a %s for the choices, which
// are for help and completion: whoever reads the flag checks it.
func AddChoice[T ~string](flags *pflag.FlagSet, value *T, name string, usage string, choices ...T) {
	names := asStrings(choices...)
	flags.Var(text[T]{value}, name, fmt.Sprintf(usage, strings.Join(names, ", ")))
	flags.Lookup(name).Annotations = map[string][]string{Choices: names}
}

func asStrings[T ~string](choices ...T) (names []string) {
	for _, choice := range choices {
		names = append(names, string(choice))
	}
	return names
}

// text is a flag of any string type.
type text[T ~string] struct{ value *T }

func (t text[T]) String() string { return string(*t.value) }
func (text[T]) Type() string     { return "name" }

func (t text[T]) Set(s string) error {
	*t.value = T(s)
	return nil
}

const auto = "auto"

// numberOrAuto is a flag of a number that may be left to the library. Any other text names a file of numbers.
type numberOrAuto struct {
	pflag.Value
	isAuto *bool
	file   *string
}

func (n numberOrAuto) String() string {
	if *n.isAuto {
		return auto
	}
	return cmp.Or(*n.file, n.Value.String())
}

func (n numberOrAuto) Set(s string) error {
	*n.isAuto = s == auto
	*n.file = ""
	switch {
	case s == "":
		return errors.New("give a number, auto or a file")
	case *n.isAuto:
	case n.Value.Set(s) == nil:
		return nil
	default:
		*n.file = s
	}
	return n.Value.Set("0")
}

// HoldsNumber reports whether a flag that may also name a file has a number instead, or auto.
func HoldsNumber(flag *pflag.Flag) bool {
	value, takesNumber := flag.Value.(numberOrAuto)
	return takesNumber && *value.file == ""
}

// addFlag adds a flag for a variable, which is a *float64, an *int or a *bool. Its value is the default.
func (c *Call) addFlag(variable any, name, usage string) {
	switch v := variable.(type) {
	case *float64:
		c.Flags.Float64Var(v, name, *v, usage)
	case *int:
		c.Flags.IntVar(v, name, *v, usage)
	case *bool:
		c.Flags.BoolVar(v, name, *v, usage)
	default:
		panic(fmt.Sprintf("the flag %s has a variable of type %T", name, variable))
	}
	c.variables[name] = variable
}

func (c *Call) addParameter(p parameter) {
	c.allowZero(p.name)
	switch value := p.preset.(type) {
	case float64:
		c.addFlag(&value, p.name, p.usage)
	case bool:
		c.addFlag(&value, p.name, p.usage)
	case string:
		c.variables[p.name] = &value
		AddChoice(c.Flags, &value, p.name, p.usage, p.choices...)
	default:
		panic(fmt.Sprintf("the parameter %s has a default of type %T", p.name, value))
	}
}

// valueOf returns a parameter's value. T is the type of its default.
func valueOf[T float64 | bool | string](c *Call, name string) T { return *c.variables[name].(*T) }

func (c *Call) addCommonFlags() {
	c.allowZero("floor", "workers")
	if !c.noFloor {
		c.addFlag(&c.Options.Floor, "floor",
			"raise eigenvalues below `R` times the largest; nothing is repaired without it")
	}
	// Python sets this from its inputs' type.
	c.addFlag(&c.Options.Float32, "float32-input", "")
	c.Flags.Lookup("float32-input").Hidden = true
	c.addFlag(&c.Options.Workers, "workers", "use `N` goroutines (default one per processor, as memory allows)")
	backends := append(asStrings(kernel.Auto), tile.Backends()...)
	AddChoice(c.Flags, (*string)(&c.Options.Backend), "backend", "%s (default auto)", backends...)
}

// allowZero lets these flags be given as 0. Others may not be, since the library would
// take that for "the default".
func (c *Call) allowZero(names ...string) { c.mayBeZero = append(c.mayBeZero, names...) }

func givenAsZero(flag *pflag.Flag) bool {
	value := flag.Value.String()
	return flag.Changed && flag.Value.Type() != "name" && (value == "0" || value == "-0")
}

// missingFlagError says that an operation was not given a required parameter.
type missingFlagError struct{ operation, flag string }

func (e missingFlagError) Error() string { return e.operation + " needs --" + e.flag }

// checkFlags checks what the library cannot see: which flags were given.
func (c *Call) checkFlags() (err error) {
	for _, p := range c.parameters {
		if p.required && !c.Flags.Changed(p.name) {
			return missingFlagError{c.Name, p.name}
		}
	}
	c.Flags.VisitAll(func(flag *pflag.Flag) {
		switch {
		case !flag.Changed, err != nil:
		case flag.Value.String() == "":
			err = fmt.Errorf("%s is empty", flag.Name)
		case givenAsZero(flag) && !slices.Contains(c.mayBeZero, flag.Name):
			err = fmt.Errorf("%s must be above 0", flag.Name)
		}
	})
	return err
}
