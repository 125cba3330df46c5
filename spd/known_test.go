package spd_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// knownCase has a matrix A, a pair with Y's spectrum relative to X as A's, and the answers.
type knownCase struct {
	name string
	n    int
	// These describe A's eigenvalues. The radius is the largest magnitude of their logs.
	least, greatest, spread, radius float64
	// value returns "A", "X", "Y" or a function's answer. Those of Log, LogMap and Tangent are
	// also inputs. Tangent's is a whole matrix.
	value func(name string) []float64
	// condition holds the condition numbers of "A", "X" and "Y", and scaled those at unit diagonal.
	condition, scaled map[string]func() float64
	// phases, if not nil, turns every matrix into a complex one.
	phases kit.Unitary
}

func newKnownCase(name string, n int, least, greatest float64, value func(string) []float64) knownCase {
	c := knownCase{
		name: fmt.Sprintf("%s, spread %.10g", name, greatest/least), n: n, value: value,
		least: least, greatest: greatest, spread: greatest / least, radius: max(math.Log(greatest), -math.Log(least)),
		condition: map[string]func() float64{}, scaled: map[string]func() float64{},
	}
	for _, name := range []string{"A", "X", "Y"} {
		c.condition[name] = sync.OnceValue(func() float64 { return conditionNumber(value(name), n, false) })
		c.scaled[name] = sync.OnceValue(func() float64 { return conditionNumber(value(name), n, true) })
	}
	c.condition["A"] = func() float64 { return c.spread }
	return c
}

func conditionNumber(a []float64, n int, atUnitDiagonal bool) float64 {
	m := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			unit := a[0]
			if atUnitDiagonal {
				unit = math.Sqrt(a[i*n+i]) * math.Sqrt(a[j*n+j])
			}
			m.SetSym(i, j, a[i*n+j]/unit)
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(m, false)
	values := eigen.Values(nil)
	return values[n-1] / values[0]
}

// array returns a value in the form that package spd takes and gives.
func (c knownCase) array(name string) spd.Array {
	if name == "Distance" || name == "Pairwise" {
		return spd.NewArray(c.value("Distance"), 1)
	}
	a := spd.NewArray(c.value(name), c.n, c.n)
	if c.phases != nil {
		a = turned(c.phases, a)
	}
	if name != "Tangent" {
		return a
	}
	upper := spd.Array{Shape: []int{c.n * (c.n + 1) / 2}, Complex: a.Complex}
	for i := range c.n {
		row := a.Index(i).Data
		upper.Data = append(upper.Data, row[i*len(row)/c.n:]...)
	}
	return upper
}

func (c knownCase) largest(name string) float64 { return floats.Norm(c.value(name), math.Inf(1)) }

// keepsPromise reports whether an error is within the published bound for some inputs.
func (c knownCase) keepsPromise(miss float64, inputs []string) bool {
	if miss <= promised(1, 1) {
		return true
	}
	worst := func(numbers map[string]func() float64) (x float64) {
		for _, name := range inputs {
			x = max(x, numbers[name]())
		}
		return x
	}
	condition := worst(c.condition)
	return miss <= promised(condition, 1) || miss <= promised(condition, worst(c.scaled))
}

// listFunction is a function of the package with its inputs in a list.
type listFunction func(ctx context.Context, dst *spd.Array, in []spd.Array, opts *spd.Options) error

// boundedFunction is a function with a bound on the Frobenius norm of its error:
// allowance·ε·√n·sensitivity. Each allowance is about ten times what the first release needs.
type boundedFunction struct {
	name      string
	inputs    []string
	call      listFunction
	allowance float64
	// sensitivity is about what a relative change in the inputs does to an answer of the given norm.
	sensitivity func(c knownCase, norm float64) float64
	// published says that the bounds of docs/accuracy.md hold too.
	published bool
}

func unary(f unaryFunction) listFunction {
	return func(ctx context.Context, dst *spd.Array, in []spd.Array, opts *spd.Options) error {
		return f(ctx, dst, in[0], opts)
	}
}

func binary(f binaryFunction) listFunction {
	return func(ctx context.Context, dst *spd.Array, in []spd.Array, opts *spd.Options) error {
		return f(ctx, dst, in[0], in[1], opts)
	}
}

func riemann(ctx context.Context, dst *spd.Array, in []spd.Array, opts *spd.Options) error {
	return spd.Distance(ctx, dst, in[0], in[1], spd.Riemann, opts)
}

func transport(ctx context.Context, dst *spd.Array, in []spd.Array, opts *spd.Options) error {
	return spd.Transport(ctx, dst, in[0], in[1], in[2], opts)
}

// pairwiseDiagonal takes each pair's distance from Pairwise, where in a batch it has a neighbour.
func pairwiseDiagonal(ctx context.Context, dst *spd.Array, in []spd.Array, opts *spd.Options) error {
	x, y := in[0], in[1]
	if len(x.Shape) == 2 {
		return spd.Pairwise(ctx, dst, x, y, spd.Riemann, opts)
	}
	*dst = spd.NewArray(nil, x.Shape[0])
	var pair spd.Array
	for k := range dst.Data {
		err := spd.Pairwise(ctx, &pair, x.Index(k), stacked([]spd.Array{x.Index(k), y.Index(k)}), spd.Riemann, opts)
		if err != nil {
			return err
		}
		dst.Data[k] = pair.Data[1]
	}
	return nil
}

func ofRelativeLog(c knownCase, norm float64) float64 {
	return c.spread + c.condition["X"]()*(1+norm)
}

func ofRelativeExp(c knownCase, norm float64) float64 {
	return (1 + c.radius) * math.Sqrt(c.condition["X"]()) * norm
}

var boundedFunctions = []boundedFunction{
	{"Log", []string{"A"}, unary(spd.Log), 40, func(c knownCase, norm float64) float64 {
		return c.spread + math.Sqrt(float64(c.n)) + norm
	}, true},
	{"Sqrt", []string{"A"}, unary(spd.Sqrt), 20, func(c knownCase, norm float64) float64 {
		return c.greatest/math.Sqrt(c.least) + norm
	}, false},
	{"InvSqrt", []string{"A"}, unary(spd.InvSqrt), 20, func(c knownCase, norm float64) float64 {
		return c.spread/math.Sqrt(c.least) + norm
	}, false},
	{"Distance", []string{"X", "Y"}, riemann, 25, ofRelativeLog, true},
	{"Exp", []string{"Log"}, unary(spd.Exp), 25, func(c knownCase, norm float64) float64 {
		return (1 + c.radius) * norm
	}, false},
	{"Pairwise", []string{"X", "Y"}, pairwiseDiagonal, 25, ofRelativeLog, true},
	{"Tangent", []string{"Y", "X"}, binary(spd.Tangent), 50, ofRelativeLog, false},
	{"Untangent", []string{"Tangent", "X"}, binary(spd.Untangent), 40, ofRelativeExp, false},
	{"LogMap", []string{"X", "Y"}, binary(spd.LogMap), 30, func(c knownCase, norm float64) float64 {
		return (c.spread+math.Sqrt(float64(c.n)))*c.largest("X") + c.condition["X"]()*norm
	}, false},
	{"ExpMap", []string{"X", "LogMap"}, binary(spd.ExpMap), 20, ofRelativeExp, false},
	{"Transport", []string{"X", "Y", "LogMap"}, transport, 60, func(c knownCase, norm float64) float64 {
		return c.greatest * (math.Sqrt(c.spread) + c.condition["X"]() + c.radius) * c.largest("LogMap")
	}, false},
}

func functionsNamed(names ...string) []boundedFunction {
	return slices.DeleteFunc(slices.Clone(boundedFunctions), func(f boundedFunction) bool {
		return !slices.Contains(names, f.name)
	})
}

func stacked(items []spd.Array) spd.Array {
	stack := spd.Array{Shape: slices.Concat([]int{len(items)}, items[0].Shape), Complex: items[0].Complex}
	for _, item := range items {
		stack.Data = append(stack.Data, item.Data...)
	}
	return stack
}

// checkBounds checks functions on a batch of cases of one order. Every step-th case must have the
// same bits alone.
func checkBounds(t *testing.T, backends []kernel.Backend, functions []boundedFunction, cases []knownCase, step int) {
	for _, backend := range backends {
		if resolved, _ := backend.Resolve(cases[0].n); resolved != backend {
			continue
		}
		t.Run(string(backend), func(t *testing.T) {
			for _, f := range functions {
				f.checkBounds(t, cases, step, &spd.Options{Backend: backend, Workers: 1})
			}
		})
	}
}

func (f boundedFunction) checkBounds(t *testing.T, cases []knownCase, step int, opts *spd.Options) {
	run := func(operand func(name string) spd.Array) (got spd.Array) {
		var in []spd.Array
		for _, name := range f.inputs {
			in = append(in, operand(name))
		}
		if err := f.call(t.Context(), &got, in, opts); err != nil {
			t.Fatalf("%s: %v", f.name, err)
		}
		return got
	}
	all := run(func(name string) spd.Array {
		var items []spd.Array
		for _, c := range cases {
			items = append(items, c.array(name))
		}
		return stacked(items)
	})
	for k, c := range cases {
		got, want := all.Index(k).Data, c.array(f.name).Data
		bound := f.allowance * 0x1p-52 * math.Sqrt(float64(c.n)) * f.sensitivity(c, floats.Norm(want, 2))
		if miss := floats.Distance(got, want, 2); !(miss <= bound) {
			t.Errorf("%s, %s: off by %.2g, above %.2g", f.name, c.name, miss, bound)
		}
		// The promise excuses the rounding of a distance in the thousands.
		rounding := 0.0
		if len(want) == 1 && want[0] > 1000 {
			rounding = 0x1p-51 * want[0]
		}
		if miss := floats.Distance(got, want, math.Inf(1)); f.published && !c.keepsPromise(miss-rounding, f.inputs) {
			t.Errorf("%s, %s: off by %.2g, above the published bound", f.name, c.name, miss)
		}
		if k%step == 0 && len(cases) > 1 && !kit.SameBits(run(c.array).Data, got) {
			t.Errorf("%s, %s: differs when alone", f.name, c.name)
		}
	}
}
