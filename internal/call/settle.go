package call

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/problems"
)

// The library takes zero for "the default", but a flag given as 0 means 0. Where that
// makes sense, a stand-in first shows whether the flag is used at all.
var standIns = map[string]string{"lambda": "2", "trim": "1", "lo": "1e-300", "slack": "1"}

// settle checks what the library cannot see: which flags were given. It returns those
// that hold a stand-in.
func (c *Call) settle() (zeros []string, err error) {
	for _, name := range []string{"p", "t"} {
		if flag := c.Flags.Lookup(name); flag != nil && !flag.Changed {
			return nil, fmt.Errorf("%s needs --%s", c.Name, name)
		}
	}
	if c.startsAtIdentity() && c.Flags.Lookup("init").Value.String() != "identity" {
		return nil, errors.New("init must be identity or an array")
	}
	if c.Problem.Sampling = c.Sampling; slices.Contains(c.Extras, "target") {
		c.Problem.Target = problems.Given
	}
	c.Flags.VisitAll(func(flag *pflag.Flag) {
		switch value := flag.Value.String(); {
		case !flag.Changed, err != nil, slices.Contains([]string{"p", "t", "floor", "workers"}, flag.Name):
		case value == "":
			err = fmt.Errorf("%s is empty", flag.Name)
		case value != "0" && value != "-0", flag.Value.Type() == "name":
		case standIns[flag.Name] == "":
			err = fmt.Errorf("%s must be above 0", flag.Name)
		default:
			zeros, err = append(zeros, flag.Name), flag.Value.Set(standIns[flag.Name])
		}
	})
	return zeros, err
}

func (c *Call) applyZero(name string, resolved *problems.Problem) error {
	switch {
	case name == "lambda" && resolved.Penalty == problems.None:
		return fmt.Errorf("lambda must be above 0 for problem %s", resolved.Loss)
	case name == "lambda":
		c.unpenalised = true
	case name == "trim":
		c.Problem.Loss, c.Problem.Trim = problems.Mean, 0
	case name == "lo" && c.Problem.Hi == 0:
		return errors.New("a box with lo 0 needs hi")
	case name == "lo":
		c.Problem.Lo = 0
	case name == "slack":
		c.Options.Solver.Slack = 0
	}
	return nil
}
