// Package call runs the library's operations by name. The command line and the Python package
// both go through it, so they share names, defaults, results, warnings and advice.
//
// A caller makes a [Call] with [New], gives it settings, checks them against the operands' shapes
// with [Call.Plan], and then calls [Call.Run] any number of times. The command line gives settings
// as text, through Call.Flags. Python gives them as values, through [Call.Set].
//
// What goes where:
//
//   - A new operation is an entry of [Operations] in operations.go. record.go explains the fields.
//     The command and its help follow from the entry. Python needs a wrapper in _geometry.py.
//   - A new setting of one operation goes in that entry's parameters. A setting of a loss, a penalty
//     or a solver is declared beside its record, and solve_flags.go makes its flag.
//   - A new array argument is an [Operand] in the entry's Takes. operands.go says what its items are.
//   - A new warning about items is an spd.Warning that the library sends to Options.Warn. Its text
//     and remedies go in wordings, in wording.go. The command words its own warnings about files.
//   - Advice for a bad status goes in [Adviser.Status], in advice.go.
//
// Messages are written once, with the names of flags. A [Voice] spells them for the command line
// or for Python.
package call

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// Call is one operation with its settings.
type Call struct {
	*Operation
	// Flags sets the fields below, and the operation's parameters.
	Flags *pflag.FlagSet

	Options  batch.Options
	Problem  problems.Problem
	Sampling spd.Sampling
	// Extras names the optional operands that follow the others, in their order.
	Extras []string
	// Complex says, for Plan, which operands are complex. Those beyond its end are real.
	Complex []bool

	// variables points to the variable of each parameter, and of each flag that is a number or a boolean.
	variables map[string]any
	// mayBeZero lists the flags that may be given as 0.
	mayBeZero []string
	solveState
}

// New returns the named operation with default settings.
func New(name string) (*Call, error) {
	k := slices.IndexFunc(Operations, func(op Operation) bool { return op.Name == name })
	if k < 0 {
		return nil, fmt.Errorf("unknown operation %q", name)
	}
	c := &Call{
		Operation: &Operations[k],
		Flags:     pflag.NewFlagSet(name, pflag.ContinueOnError),
		variables: map[string]any{},
	}
	c.Flags.SortFlags = false
	for _, p := range c.parameters {
		c.addParameter(p)
	}
	if c.addFlags != nil {
		c.addFlags(c)
	}
	c.addCommonFlags()
	return c, nil
}

// IsComplex reports whether the operand of that index is complex.
func (c *Call) IsComplex(operand int) bool { return operand < len(c.Complex) && c.Complex[operand] }

// Field is complex if any operand is.
func (c *Call) Field() geom.Field { return geom.Field(slices.Contains(c.Complex, true)) }

// Run does the operation, after Plan. Bad items are not an error: they are in
// dst.Status, which may be empty if there are none. Only an operation that solves
// always fills it, and the fields after it.
func (c *Call) Run(ctx context.Context, dst *batch.Result, arrays []spd.Array) error {
	if c.Pairs && len(arrays) == 1 {
		arrays = []spd.Array{arrays[0], {}}
	}
	dst.Status = dst.Status[:0]
	err := c.run(ctx, c, dst, arrays)
	var bad *spd.ItemError
	if errors.As(err, &bad) {
		dst.Status, err = bad.Status, nil
	}
	if err == nil {
		c.inspectOperands(arrays, dst.Status)
		c.inspectGaps(arrays[0], dst)
	}
	return err
}
