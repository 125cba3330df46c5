// Command engine is the C library under the Python package. It is built with
// -buildmode=c-shared, and its interface is private to that package.
//
// Each exported function takes a request in JSON, if any, and answers in JSON. spdopt_info lists
// names, spdopt_describe says what a request's operands are, spdopt_plan checks it against their
// shapes, and spdopt_run runs it on Python's memory. spdopt_time_order checks the dates of its samples.
// What an operation does and says is in internal/call: a new operation, loss or warning
// needs no change here.
package main

// #include <stdlib.h>
import "C"

import (
	"encoding/json"
	"fmt"
	"unsafe"

	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/dates"
	"github.com/spdopt/spdopt/internal/estimators"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func main() {}

// answer is a JSON object for Python.
type answer = map[string]any

// list makes a nil slice an empty list in JSON, where it would be null.
func list[T any](values []T) []T { return append([]T{}, values...) }

// reply returns the answer of work as JSON, which Python passes to spdopt_free, or nil for no answer.
// An error is answered as "refused", and a panic as "failed".
func reply(work func() (answer, error)) *C.char {
	a := recovering(work)
	if a == nil {
		return nil
	}
	encoded, _ := json.Marshal(a)
	return C.CString(string(encoded))
}

func recovering(work func() (answer, error)) (a answer) {
	defer func() {
		if cause := recover(); cause != nil {
			a = answer{"failed": fmt.Sprint(cause)}
		}
	}()
	a, err := work()
	if err != nil {
		return answer{"refused": err.Error()}
	}
	return a
}

//export spdopt_free
func spdopt_free(text *C.char) { C.free(unsafe.Pointer(text)) }

// spdopt_info gives the backend in use, and every list of names.
//
//export spdopt_info
func spdopt_info() *C.char {
	return reply(func() (answer, error) {
		var statuses []string
		for s := range spd.Partial + 1 {
			statuses = append(statuses, s.String())
		}
		return answer{
			"backend":         kernel.Available()[0],
			"backends":        kernel.Available(),
			"statuses":        statuses,
			"metrics":         spd.Metrics(),
			"problems":        problems.Losses(),
			"signal_problems": call.SignalLosses(),
			"penalties":       problems.Penalties(),
			"solvers":         solvers.Methods(),
			"estimators":      estimators.Names(),
		}, nil
	})
}

// spdopt_describe says how a request reads its operands. It needs no shapes.
//
//export spdopt_describe
func spdopt_describe(text unsafe.Pointer, length C.int) *C.char {
	return reply(func() (answer, error) {
		var r request
		if err := json.Unmarshal(view[byte](text, int(length)), &r); err != nil {
			return nil, err
		}
		c, err := r.newCall()
		if err != nil {
			return nil, err
		}
		items, err := c.Items()
		if err != nil {
			return nil, c.InPython(err)
		}
		return answer{
			"items":  items,
			"layout": c.Sampling.Layout,
			"window": c.Sampling.Window,
			"pairs":  c.Pairs,
			"timed":  c.TimedSettings(call.Voice{}) != nil,
		}, nil
	})
}

// spdopt_time_order words a warning if a request takes samples to be in order of time, and their dates are not.
// The request comes with the dates as text, and with the way to sort them.
//
//export spdopt_time_order
func spdopt_time_order(text unsafe.Pointer, length C.int) *C.char {
	return reply(func() (answer, error) {
		var r struct {
			request
			Dates  []string
			Remedy string
		}
		if err := json.Unmarshal(view[byte](text, int(length)), &r); err != nil {
			return nil, err
		}
		c, err := r.newCall()
		if err != nil {
			return nil, err
		}
		settings := c.TimedSettings(call.Voice{Python: true})
		return answer{"warning": call.AgainstTime(dates.OrderOf(r.Dates), settings, r.Remedy+c.WeightsToo())}, nil
	})
}

// spdopt_plan checks a request, and says what it needs and gives.
//
//export spdopt_plan
func spdopt_plan(text unsafe.Pointer, length C.int) *C.char {
	return reply(func() (answer, error) {
		p, err := acquire(view[byte](text, int(length)))
		if err != nil {
			return nil, err
		}
		defer p.release()
		c, plan := p.call, p.plan
		var axes []int
		for _, operand := range c.Operands(p.Shapes[0]) {
			axes = append(axes, operand.ItemAxes)
		}
		return answer{
			"batch":     list(plan.Batch),
			"item":      list(plan.Item),
			"item_axes": axes[:len(p.Shapes)],
			"solver":    plan.Empty.Solver.Method,
			"complex":   plan.Empty.X.Complex,
			"pairs":     c.Pairs,
			"solves":    c.Solves,
			"windows":   c.Sampling.Window != 0,
			"work":      p.work(),
			"scratch":   p.scratch(),
		}, nil
	})
}

// spdopt_run does a request on the arrays that args points to; see arguments.
//
//export spdopt_run
func spdopt_run(text unsafe.Pointer, length C.int, args unsafe.Pointer) *C.char {
	return reply(func() (answer, error) {
		p, err := acquire(view[byte](text, int(length)))
		if err != nil {
			return nil, err
		}
		defer p.release()
		return p.run((*arguments)(args))
	})
}
