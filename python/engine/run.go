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
	// The run gives up after patience milliseconds, unless that is 0, or soon after *cancel is
	// set, unless that is nil.
	patience int
	cancel   *int32
	// memory is the first of the arrays: the inputs, the result, the statuses and, if it
	// solves, the iterations, objectives, residuals and λs.
	memory unsafe.Pointer
}

func view[T any](pointer unsafe.Pointer, count int) []T { return unsafe.Slice((*T)(pointer), count) }

func array(pointer unsafe.Pointer, dims []int, isComplex bool) spd.Array {
	return spd.Array{Data: view[float64](pointer, geom.Field(isComplex).Parts()*shape.Size(dims)), Shape: dims, Complex: isComplex}
}

// run returns nil if it has nothing to say.
func (p *planned) run(args *arguments) (answer, error) {
	c, result, items, outputs := p.call, &p.result, args.statusCount, 2
	if c.Solves {
		outputs = 6
	}
	memory := unsafe.Slice(&args.memory, len(p.inputs)+outputs)
	for k, dims := range p.Shapes {
		p.inputs[k] = array(memory[k], dims, p.call.IsComplex(k))
	}
	out := memory[len(p.inputs):]
	result.X = array(out[0], p.dims, p.plan.Empty.X.Complex)
	if c.Solves {
		result.Iterations, result.Objective, result.Residual = view[int](out[2], items), view[float64](out[3], items), view[float64](out[4], items)
	}
	ctx, stop := args.context()
	defer stop()
	if err := c.Run(ctx, result, p.inputs); errors.Is(err, context.DeadlineExceeded) {
		return answer{"overran": true}, nil
	} else if err != nil {
		return nil, err
	}
	copy(view[spd.Status](out[1], items), result.Status)
	if c.Solves {
		lambdas, fixed := view[float64](out[5], items), c.Lambda(p.plan)
		for k := copy(lambdas, result.Lambda); k < items; k++ {
			lambdas[k] = fixed
		}
	}
	return p.findings(), nil
}

func (p *planned) findings() answer {
	bad := slices.ContainsFunc(p.result.Status, func(s spd.Status) bool { return !s.Good() })
	if !bad && !p.warned {
		return nil
	}
	adviser, advice := p.call.Adviser(p.plan, call.Voice{Python: true, Item: p.place}), []string{}
	for s := range spd.Panicked + 1 {
		if p.Advises && (p.call.Solves || s == spd.NotPositive) && !s.Good() && slices.Contains(p.result.Status, s) {
			advice = append(advice, fmt.Sprintf("%s: %s", s, adviser.Status(s)))
		}
	}
	return answer{"bad": bad, "advice": advice, "warnings": append([]string{}, adviser.Warnings(&p.warnings)...)}
}

// remembering lets every run find the references and class means that earlier ones prepared.
var remembering = memo.With(context.Background())

func (a *arguments) context() (ctx context.Context, stop func()) {
	switch {
	case a.cancel != nil:
		return watch(remembering, a.cancel)
	case a.patience > 0:
		return context.WithTimeout(remembering, time.Duration(a.patience)*time.Millisecond)
	}
	return remembering, func() {}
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
	return ctx, func() { cancel(); <-stopped }
}
