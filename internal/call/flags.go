package call

import (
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

func (t text[T]) String() string     { return string(*t.value) }
func (t text[T]) Set(s string) error { *t.value = T(s); return nil }
func (text[T]) Type() string         { return "name" }

const auto = "auto"

// numberOrAuto is a flag of a number that may be left to the library.
type numberOrAuto struct {
	pflag.Value
	isAuto *bool
}

func (n numberOrAuto) String() string {
	if *n.isAuto {
		return auto
	}
	return n.Value.String()
}

func (n numberOrAuto) Set(s string) error {
	*n.isAuto = s == auto
	if *n.isAuto {
		s = "0"
	}
	if n.Value.Set(s) != nil {
		return errors.New("give a number or auto")
	}
	return nil
}

func (c *Call) addParameter(p parameter) {
	c.allowZero(p.name)
	switch value := p.preset.(type) {
	case float64:
		c.values[p.name] = c.Flags.Float64(p.name, value, p.usage)
	case bool:
		c.values[p.name] = c.Flags.Bool(p.name, value, p.usage)
	case string:
		c.values[p.name] = &value
		AddChoice(c.Flags, &value, p.name, p.usage, p.choices...)
	default:
		panic(fmt.Sprintf("the parameter %s has a default of type %T", p.name, value))
	}
}

// valueOf returns a parameter's value. T is the type of its default.
func valueOf[T float64 | bool | string](c *Call, name string) T { return *c.values[name].(*T) }

func (c *Call) addCommonFlags() {
	c.allowZero("floor", "workers")
	if !c.noFloor {
		c.Flags.Float64Var(&c.Options.Floor, "floor", 0, "raise eigenvalues below `R` times the largest; nothing is repaired without it")
	}
	// Python sets this from its inputs' type.
	c.Flags.BoolVar(&c.Options.Float32, "float32-input", false, "")
	c.Flags.Lookup("float32-input").Hidden = true
	c.Flags.IntVar(&c.Options.Workers, "workers", 0, "use `N` goroutines (default one per processor, as memory allows)")
	AddChoice(c.Flags, (*string)(&c.Options.Backend), "backend", "%s (default auto)", append(asStrings(kernel.Auto), tile.Backends()...)...)
}

// allowZero lets these flags be given as 0. Others may not be, since the library would
// take that for "the default".
func (c *Call) allowZero(names ...string) { c.mayBeZero = append(c.mayBeZero, names...) }

func givenAsZero(flag *pflag.Flag) bool {
	value := flag.Value.String()
	return flag.Changed && flag.Value.Type() != "name" && (value == "0" || value == "-0")
}

// checkFlags checks what the library cannot see: which flags were given.
func (c *Call) checkFlags() (err error) {
	for _, p := range c.parameters {
		if p.required && !c.Flags.Changed(p.name) {
			return fmt.Errorf("%s needs --%s", c.Name, p.name)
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
