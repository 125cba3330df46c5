package call

import (
	"context"
	"strings"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/spd"
)

// Operation is all that the command line and Python know about one operation.
type Operation struct {
	// Name is a command of spdopt, such as "distance" or "fn log".
	Name string
	// Summary, Long and Examples are its help. Examples has a command on each line.
	Summary, Long, Examples string
	// Takes lists every array that it may take. Call.Operands describes those of one call.
	Takes []Operand

	// Pairs says that the result is a table of every item of the first operand against
	// every item of the second, or of the first again. Statuses are of items, not pairs.
	Pairs bool
	// Solves says that each item is a problem, with iterations, an objective and a
	// residual. The first operand alone sets the batch's shape.
	Solves bool
	// NoCommand keeps it off the command line.
	NoCommand bool
	// noFloor says that it has no setting "floor".
	noFloor bool

	parameters []parameter
	run        runner

	// The rest may be nil.

	// addFlags adds the flags that are not parameters.
	addFlags func(c *Call)
	// input describes the first operand, where that depends on the flags or its shape.
	input func(c *Call, dims []int) Operand
	// signals says whether the first operand may hold signals, and whether it must.
	signals func(c *Call) (may, must bool)
	// takesSingular says whether it takes singular matrices, though not indefinite ones.
	takesSingular func(c *Call) bool
	// plan takes the place of Call.dryRun, which it calls.
	plan func(c *Call, shapes [][]int) (*Plan, error)
	// settings starts the list of Call.Settings.
	settings func(c *Call, plan *Plan) settings
}

// parameter is a setting of an operation's own. It is a flag, and may be given as 0.
type parameter struct {
	name, usage string
	// preset is the default: a float64, a bool, or a string among the choices.
	preset   any
	choices  []string
	required bool
}

// Arguments returns what follows the name on a command line, such as "X Y --t T".
func (op *Operation) Arguments() string {
	var words []string
	for _, operand := range op.Takes {
		name := strings.ToUpper(operand.Name)
		switch {
		case operand.IsExtra():
		case operand.Optional:
			words = append(words, "["+name+"]")
		case operand.Flag != "":
			words = append(words, "--"+operand.Flag, name)
		default:
			words = append(words, name)
		}
	}
	for _, p := range op.parameters {
		if p.required {
			words = append(words, "--"+p.name, strings.ToUpper(p.name))
		}
	}
	return strings.Join(words, " ")
}

// runner does an operation on arrays in the order of Call.Operands.
type runner = func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error

// ofOne, ofTwo, ofThree and withMetric adapt the functions of package spd.
func ofOne(f func(context.Context, *spd.Array, spd.Array, *spd.Options) error) runner {
	return func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], &c.Options.Options)
	}
}

func ofTwo(f func(context.Context, *spd.Array, spd.Array, spd.Array, *spd.Options) error) runner {
	return func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], in[1], &c.Options.Options)
	}
}

func ofThree(f func(context.Context, *spd.Array, spd.Array, spd.Array, spd.Array, *spd.Options) error) runner {
	return func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], in[1], in[2], &c.Options.Options)
	}
}

func withMetric(f func(context.Context, *spd.Array, spd.Array, spd.Array, spd.Metric, *spd.Options) error) runner {
	return func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], in[1], c.Metric(), &c.Options.Options)
	}
}
