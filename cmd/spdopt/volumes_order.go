package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/spd"
)

const (
	// pollSize is about how many tensors of a chunk are tried in every order.
	pollSize = 512
	// nearlyAll is the share of them that must be bad in one order and good in another.
	nearlyAll = 0.7
)

// orderPolls finds out, for each packed input, in which orders its tensors are positive definite.
type orderPolls []*orderPoll

type orderPoll struct {
	input, tried int
	good         map[string]int
}

// watch polls an input, unless it need only be symmetric.
func (polls *orderPolls) watch(input int, c *call.Call) {
	if c.Name != "fn exp" && c.Takes[min(input, len(c.Takes)-1)].Name != "V" {
		*polls = append(*polls, &orderPoll{input: input, good: map[string]int{}})
	}
}

// add tries some of the tensors of a chunk, which were unpacked as given.
func (polls orderPolls) add(inputs []spd.Array, given *files.Packing) {
	for _, poll := range polls {
		if poll.input >= len(inputs) || lastAxis(inputs[poll.input].Shape, 0) != 3 {
			continue
		}
		data := inputs[poll.input].Data
		for from := 0; from < len(data); from += 9 * (1 + len(data)/9/pollSize) {
			matrix := [9]float64(data[from:])
			if !(matrix[0] > 0) { // Every order starts with xx. This leaves out the background.
				continue
			}
			poll.tried++
			components := given.Pack(matrix[:])
			for name, order := range files.Packings {
				if isPositive(components, order) {
					poll.good[name]++
				}
			}
		}
	}
}

// isPositive is Sylvester's criterion, for a positive xx.
func isPositive(c []float64, order *files.Packing) bool {
	xx, xy, xz, yy, yz, zz := c[order[0]], c[order[1]], c[order[2]], c[order[4]], c[order[5]], c[order[8]]
	minor, cross := xx*yy-xy*xy, xx*yz-xy*xz
	return minor > 0 && minor*(xx*zz-xz*xz) > cross*cross
}

// orderWarnings names the order that the tensors seem to be in, if that is not the one given.
func (j *job) orderWarnings() (warnings []string) {
	for _, poll := range j.orders {
		best := slices.MaxFunc(slices.Sorted(maps.Keys(files.Packings)), func(a, b string) int { return poll.good[a] - poll.good[b] })
		if float64(poll.good[best]-poll.good[j.packed]) > nearlyAll*float64(poll.tried) {
			warnings = append(warnings, fmt.Sprintf("warning: %s: %d%% of the tensors are positive definite in this order, and %d%% in another: give --packed %s",
				j.inputs[poll.input].Name, 100*poll.good[j.packed]/poll.tried, 100*poll.good[best]/poll.tried, best))
		}
	}
	return warnings
}
