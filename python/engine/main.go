// Command engine is the C library under the Python package. It is built with
// -buildmode=c-shared, and its interface is private to that package.
package main

// #include <stdlib.h>
import "C"

import (
	"encoding/json"
	"fmt"
	"unsafe"

	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func main() {}

type answer = map[string]any

// reply returns JSON for spdopt_free, or nil for no answer. A wrong call is "refused", and a bug "failed".
func reply(work func() (answer, error)) (text *C.char) {
	var a answer
	defer func() {
		if cause := recover(); cause != nil {
			a = answer{"failed": fmt.Sprint(cause)}
		}
		if a != nil {
			encoded, _ := json.Marshal(a)
			text = C.CString(string(encoded))
		}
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
			"batch": append([]int{}, plan.Batch...), "item": append([]int{}, plan.Item...),
			"item_axes": axes[:len(p.Shapes)], "solver": plan.Empty.Solver.Method, "complex": plan.Empty.X.Complex,
			"pairs": c.Pairs, "solves": c.Solves, "windows": c.Sampling.Window != 0, "work": p.work(), "scratch": p.scratch(),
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
