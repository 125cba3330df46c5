//go:build cgo

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/memo"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// arguments is what Python packs for one run, a machine word each.
type arguments struct {
	statusCount int
	// The run stops after timeLimit milliseconds, unless that is 0, or soon after *cancel is
	// set, unless that is nil.
	timeLimit int
	cancel    *int32
	// memory is the first of the arrays' addresses. Those of the inputs come first, then the outputs.
	memory unsafe.Pointer
}

func view[T any](pointer unsafe.Pointer, count int) []T { return unsafe.Slice((*T)(pointer), count) }

func array(pointer unsafe.Pointer, dims []int, isComplex bool) spd.Array {
	count := geom.Field(isComplex).Parts() * shape.Size(dims)
	return spd.Array{Data: view[float64](pointer, count), Shape: dims, Complex: isComplex}
}

// The outputs, in the order in which they follow the inputs. Only a solve has those after the statuses.
const (
	resultOutput = iota
	statusOutput
	iterationsOutput
	objectiveOutput
	residualOutput
	lambdaOutput
)

// run fills the outputs in Python's memory. Its answer is nil if every item is good, with no warning.
func (p *planned) run(args *arguments) (answer, error) {
	c, result, items := p.call, &p.result, args.statusCount
	outputs := statusOutput + 1
	if c.Solves {
		outputs = lambdaOutput + 1
	}
	memory := unsafe.Slice(&args.memory, len(p.inputs)+outputs)
	for k, dims := range p.Shapes {
		p.inputs[k] = array(memory[k], dims, c.IsComplex(k))
	}
	out := memory[len(p.inputs):]
	result.X = array(out[resultOutput], p.dims, p.plan.Empty.X.Complex)
	if c.Solves {
		result.Iterations = view[int](out[iterationsOutput], items)
		result.Objective = view[float64](out[objectiveOutput], items)
		result.Residual = view[float64](out[residualOutput], items)
	}

	ctx, stop := args.context()
	defer stop()
	err := c.Run(ctx, result, p.inputs)
	if errors.Is(err, context.DeadlineExceeded) {
		return answer{"timed_out": true}, nil
	}
	if err != nil {
		return nil, c.InPython(err)
	}

	copy(view[spd.Status](out[statusOutput], items), result.Status)
	if c.Solves {
		// The result has a λ for each item only if they were chosen.
		lambdas := view[float64](out[lambdaOutput], items)
		chosen := copy(lambdas, result.Lambda)
		given := c.Lambda(p.plan)
		for k := chosen; k < items; k++ {
			lambdas[k] = given
		}
	}
	return p.findings(), nil
}

// findings words the last run's bad statuses and warnings, or is nil if it had none.
func (p *planned) findings() answer {
	bad := slices.ContainsFunc(p.result.Status, func(s spd.Status) bool { return !s.Good() })
	warnings := p.misplacedMatrices()
	if !bad && !p.warned && warnings == nil {
		return nil
	}
	adviser := p.call.Adviser(p.plan, call.Voice{Python: true, Item: p.place}).Knowing(&p.warnings)
	var advice []string
	for s := range spd.Partial + 1 {
		if !p.Advises || s.Good() || !slices.Contains(p.result.Status, s) {
			continue
		}
		if p.call.Solves || s == spd.NotPositive || adviser.ForLostDiagonal(s) != "" || adviser.ForGaps(s) != "" {
			advice = append(advice, fmt.Sprintf("%s: %s", s, adviser.Status(s)))
		}
	}
	warnings = append(warnings, adviser.Warnings(&p.warnings)...)
	return answer{"bad": bad, "advice": list(advice), "warnings": list(warnings)}
}

// misplacedMatrices returns a warning if the first input has matrices on other axes than its last two.
func (p *planned) misplacedMatrices() []string {
	if p.search == nil {
		return nil
	}
	in := p.inputs[0]
	axes, found := p.search.Find(func(k int) complex128 {
		if in.Complex {
			return complex(in.Data[2*k], in.Data[2*k+1])
		}
		return complex(in.Data[k], 0)
	})
	if !found {
		return nil
	}
	remedy := "give " + axes.MoveAxes()
	return []string{p.call.MisplacedMatrices(call.Voice{Python: true}, "the input", in.Complex, p.search, axes, remedy)}
}

// withCache lets every run find the references and class means that earlier ones prepared.
var withCache = memo.With(context.Background())

// context returns the context of the run, and a function to call when the run is over.
func (a *arguments) context() (ctx context.Context, stop func()) {
	switch {
	case a.cancel != nil:
		return watch(withCache, a.cancel)
	case a.timeLimit > 0:
		return context.WithTimeout(withCache, time.Duration(a.timeLimit)*time.Millisecond)
	}
	return withCache, func() {}
}

// watch returns a context that ends when the flag is set. After stop, the flag is
// not read again.
func watch(parent context.Context, flag *int32) (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancel(parent)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		defer cancel()
		for ctx.Err() == nil && atomic.LoadInt32(flag) == 0 {
			select {
			case <-ctx.Done():
			case <-time.After(20 * time.Millisecond):
			}
		}
	}()
	return ctx, func() {
		cancel()
		<-stopped
	}
}
