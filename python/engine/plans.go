//go:build cgo

package main

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// maxIdlePlans bounds the cache of plans, which is emptied when it is full.
const maxIdlePlans = 512

// planned is a checked request, with all that a run would otherwise allocate. It serves one
// caller at a time.
type planned struct {
	request
	text string
	call *call.Call
	plan *call.Plan
	dims []int // of the result
	// search is nil unless the first input's shape could hide matrices on other axes than the last two.
	search *call.MatrixSearch

	inputs   []spd.Array
	result   batch.Result
	warnings call.Warnings
	warned   bool
}

// idle holds the planned requests that nobody is running, by their text. Python keeps no
// handle, so any may be dropped at any time.
var idle = struct {
	sync.Mutex
	plans map[string]*planned
}{plans: map[string]*planned{}}

// acquire returns the plan of a request in JSON, which is the caller's until release.
func acquire(text []byte) (*planned, error) {
	idle.Lock()
	p := idle.plans[string(text)]
	if p != nil {
		delete(idle.plans, p.text)
	}
	idle.Unlock()
	if p == nil {
		return newPlanned(text)
	}
	return p, nil
}

// release drops the plan's pointers to Python's arrays, and returns it to the cache.
func (p *planned) release() {
	clear(p.inputs)
	p.result, p.warnings, p.warned = batch.Result{}, call.Warnings{}, false
	idle.Lock()
	defer idle.Unlock()
	if len(idle.plans) >= maxIdlePlans {
		clear(idle.plans)
	}
	idle.plans[p.text] = p
}

func newPlanned(text []byte) (*planned, error) {
	p := &planned{text: string(text)}
	err := json.Unmarshal(text, &p.request)
	if err != nil {
		return nil, err
	}
	p.call, err = p.newCall()
	if err != nil {
		return nil, err
	}
	p.plan, err = p.call.Plan(p.Shapes)
	if err != nil {
		return nil, p.call.InPython(err)
	}
	p.dims = slices.Concat(p.plan.Batch, p.plan.Item)
	p.inputs = make([]spd.Array, len(p.Shapes))
	if p.Advises {
		first := p.Shapes[0]
		if p.call.Operands(first)[0].ItemAxes >= 2 {
			p.search = call.NewMatrixSearch(first, call.AxisPair{len(first) - 2, len(first) - 1}, p.Whole, p.Origin)
		}
		collect := p.warnings.From(0)
		p.call.Options.Warn = func(w spd.Warning) {
			p.warned = true
			collect(w)
		}
	}
	return p, nil
}

// work is about how many multiplications one pass over the data takes.
func (p *planned) work() float64 {
	// A complex call works on real forms of twice the order.
	parts := float64(p.call.Field().Parts())
	n, items := parts*float64(p.plan.N), float64(shape.Size(p.plan.Batch))
	if p.call.Pairs {
		items *= float64(shape.Size(p.plan.Item))
	}
	numbers := items * n * max(n, float64(p.call.Sampling.Window))
	for _, dims := range p.Shapes {
		numbers = max(numbers, parts*parts*float64(shape.Size(dims)))
	}
	// Moving a number costs about as much as this many multiplications.
	const moving = 16
	return numbers * (n + moving)
}

// scratch is about how many bytes of address space a run may add.
func (p *planned) scratch() int {
	const (
		// The heap grows by 64 MB at a time, and each thread has a stack.
		runtimeBytes   = 96 << 20
		workerMatrices = 16
	)
	items, numbers, parts := shape.Size(p.plan.Batch), 0, p.call.Field().Parts()
	if p.call.Pairs {
		items *= shape.Size(p.plan.Item)
	}
	for k, dims := range p.Shapes {
		if p.call.Pairs {
			numbers += parts * parts * shape.Size(dims)
		}
		// A real array beside a complex one is copied.
		if parts > 1 && !p.call.IsComplex(k) {
			numbers += parts * shape.Size(dims)
		}
	}
	n := parts * p.plan.N
	numbers += min(fanout.Workers(p.call.Options.Workers), items) * workerMatrices * n * n
	return runtimeBytes + 8*numbers
}

// place writes the index of an item of the batch as NumPy takes it.
func (p *planned) place(item int) string {
	indices := make([]string, len(p.plan.Batch))
	for axis, length := range slices.Backward(p.plan.Batch) {
		index := item % length
		if axis < len(p.Origin) {
			index += p.Origin[axis]
		}
		indices[axis] = strconv.Itoa(index)
		item /= length
	}
	return "[" + strings.Join(indices, ", ") + "]"
}
