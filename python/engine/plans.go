//go:build cgo

package main

import (
	"encoding/json"
	"io"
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

const mostPlans = 512

type request struct {
	Name          string
	Flags, Extras []string
	Shapes        [][]int
	// Complex says which arrays are complex. It is empty if none is.
	Complex []bool
	// Origin is the index of the first item, if the arrays are a chunk of larger ones.
	Origin []int
	// Advises asks for warnings and advice, which name the keywords.
	Advises bool
}

// planned is a checked request, with all that a run would otherwise allocate. It serves one
// caller at a time.
type planned struct {
	request
	text string
	call *call.Call
	plan *call.Plan
	dims []int // of the result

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

// release forgets the caller's memory, and keeps the plan.
func (p *planned) release() {
	clear(p.inputs)
	p.result, p.warnings, p.warned = batch.Result{}, call.Warnings{}, false
	idle.Lock()
	defer idle.Unlock()
	if len(idle.plans) >= mostPlans {
		clear(idle.plans)
	}
	idle.plans[p.text] = p
}

func newPlanned(text []byte) (p *planned, err error) {
	p = &planned{text: string(text)}
	if err = json.Unmarshal(text, &p.request); err != nil {
		return nil, err
	}
	p.call, err = call.New(p.Name)
	if err != nil {
		return nil, err
	}
	p.call.Extras, p.call.Complex = p.Extras, p.Complex
	p.call.Flags.SetOutput(io.Discard)
	if err = p.call.Flags.Parse(p.Flags); err != nil {
		return nil, err
	}
	p.plan, err = p.call.Plan(p.Shapes)
	if err != nil {
		return nil, err
	}
	p.dims, p.inputs = slices.Concat(p.plan.Batch, p.plan.Item), make([]spd.Array, len(p.Shapes))
	if p.Advises {
		collect := p.warnings.From(0)
		p.call.Options.Warn = func(w spd.Warning) { p.warned = true; collect(w) }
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
		indices[axis], item = strconv.Itoa(index), item/length
	}
	return "[" + strings.Join(indices, ", ") + "]"
}
