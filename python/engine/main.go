// Command engine is the C library under the Python package. It is built with
// -buildmode=c-shared, and its interface is private to that package.
package main

// #include <stdint.h>
// #include <stdlib.h>
import "C"

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func main() {}

type request struct {
	Name          string
	Flags, Extras []string
	Shapes        [][]int
	// Origin is the index of the first item, if the arrays are a chunk of larger ones.
	Origin []int
	// Advises asks for warnings and advice, which name the keywords.
	Advises bool
}

func prepare(text *C.char) (r request, c *call.Call, plan *call.Plan, err error) {
	if err = json.Unmarshal([]byte(C.GoString(text)), &r); err != nil {
		return
	}
	if c, err = call.New(r.Name); err != nil {
		return
	}
	c.Extras = r.Extras
	c.Flags.SetOutput(io.Discard)
	if err = c.Flags.Parse(r.Flags); err == nil {
		plan, err = c.Plan(r.Shapes)
	}
	return
}

type answer = map[string]any

// reply returns JSON for spdopt_free. A wrong call is "refused", and a bug "failed".
func reply(work func() (answer, error)) (text *C.char) {
	var a answer
	defer func() {
		if cause := recover(); cause != nil {
			a = answer{"failed": fmt.Sprint(cause)}
		}
		encoded, _ := json.Marshal(a)
		text = C.CString(string(encoded))
	}()
	a, err := work()
	if err != nil {
		a = answer{"refused": err.Error()}
	}
	return nil
}

//export spdopt_free
func spdopt_free(text *C.char) { C.free(unsafe.Pointer(text)) }

//export spdopt_info
func spdopt_info() *C.char {
	return reply(func() (answer, error) {
		var statuses []string
		for s := range spd.Panicked + 1 {
			statuses = append(statuses, s.String())
		}
		return answer{
			"backend": kernel.Available()[0], "backends": kernel.Available(), "statuses": statuses, "metrics": spd.Metrics(),
			"problems": problems.Losses(), "penalties": problems.Penalties(), "solvers": solvers.Methods(),
		}, nil
	})
}

// spdopt_plan checks a request, and says what it needs and gives.
//
//export spdopt_plan
func spdopt_plan(text *C.char) *C.char {
	return reply(func() (answer, error) {
		r, c, plan, err := prepare(text)
		if err != nil {
			return nil, err
		}
		var axes []int
		for _, operand := range c.Operands(r.Shapes[0]) {
			axes = append(axes, operand.ItemAxes)
		}
		return answer{
			"batch": append([]int{}, plan.Batch...), "item": append([]int{}, plan.Item...),
			"item_axes": axes[:len(r.Shapes)], "solver": plan.Empty.Solver.Method,
			"pairs": c.Pairs, "solves": c.Solves, "windows": c.Sampling.Window != 0,
		}, nil
	})
}

func view[T any](pointer unsafe.Pointer, count int) []T { return unsafe.Slice((*T)(pointer), count) }

// spdopt_run does a request. The pointers are those of the inputs, the result, the
// statuses and, if it solves, the iterations, objectives, residuals and λs. It stops
// soon after *cancel is set.
//
//export spdopt_run
func spdopt_run(text *C.char, pointers *unsafe.Pointer, statusCount C.int64_t, cancel *C.int32_t) *C.char {
	return reply(func() (answer, error) {
		r, c, plan, err := prepare(text)
		if err != nil {
			return nil, err
		}
		memory, items := unsafe.Slice(pointers, len(r.Shapes)+6), int(statusCount)
		inputs := make([]spd.Array, len(r.Shapes))
		for k, dims := range r.Shapes {
			inputs[k] = spd.Array{Data: view[float64](memory[k], shape.Size(dims)), Shape: dims}
		}
		out := memory[len(inputs):]
		result, status := batch.Result{}, view[spd.Status](out[1], items)
		result.X.Data = view[float64](out[0], shape.Size(slices.Concat(plan.Batch, plan.Item)))
		if c.Solves {
			result.Iterations, result.Objective, result.Residual = view[int](out[2], items), view[float64](out[3], items), view[float64](out[4], items)
		}
		ctx, stop := watch((*int32)(cancel))
		defer stop()
		var warnings call.Warnings
		if r.Advises {
			c.Options.Warn = warnings.From(0)
		}
		if err := c.Run(ctx, &result, inputs); err != nil {
			return nil, err
		}
		copy(status, result.Status)
		if c.Solves {
			lambdas, fixed := view[float64](out[5], items), c.Lambda(plan)
			for k := copy(lambdas, result.Lambda); k < items; k++ {
				lambdas[k] = fixed
			}
		}
		adviser := c.Adviser(plan, call.Voice{Python: true, Item: func(k int) string { return r.place(k, plan.Batch) }})
		bad, advice := false, []string{}
		for s := range spd.Panicked + 1 {
			if !s.Good() && slices.Contains(result.Status, s) {
				if bad = true; r.Advises && c.Solves {
					advice = append(advice, fmt.Sprintf("%s: %s", s, adviser.Status(s)))
				}
			}
		}
		return answer{"bad": bad, "advice": advice, "warnings": append([]string{}, adviser.Warnings(&warnings)...)}, nil
	})
}

// place writes the index of an item of the batch as NumPy takes it.
func (r request) place(item int, dims []int) string {
	indices := make([]string, len(dims))
	for axis, length := range slices.Backward(dims) {
		index := item % length
		if axis < len(r.Origin) {
			index += r.Origin[axis]
		}
		indices[axis], item = strconv.Itoa(index), item/length
	}
	return "[" + strings.Join(indices, ", ") + "]"
}

// watch returns a context that ends when the flag is set. After stop, the flag is
// not read again.
func watch(flag *int32) (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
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
