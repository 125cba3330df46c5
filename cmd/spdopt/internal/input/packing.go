package input

import (
	"maps"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/spd"
)

const (
	// pollSize is about how many tensors of a chunk are tried in every order.
	pollSize = 512
	// nearlyAll is the fraction of them by which another order must beat the given one.
	nearlyAll = 0.7
)

// packingPoll detects a wrong --packed. It counts, for each order of the components, how many of a
// sample of one operand's tensors would be positive definite.
type packingPoll struct {
	operand  int
	name     string
	tried    int
	positive map[string]int
}

// canPoll reports whether an operand must be positive definite, and reaches [Run.Select].
func canPoll(c *call.Call, operand int) bool {
	onlySymmetric := c.Name == "fn exp" || c.Takes[min(operand, len(c.Takes)-1)].Name == "V"
	return !onlySymmetric && !c.Pairs
}

// add tries some of the tensors of a chunk, which were unpacked as given.
func (p *packingPoll) add(tensors spd.Array, given *files.Packing) {
	if lastAxis(tensors.Shape, 0) != 3 {
		return
	}
	count := len(tensors.Data) / 9
	for k := 0; k < count; k += 1 + count/pollSize {
		matrix := [9]float64(tensors.Data[9*k:])
		if !(matrix[0] > 0) { // Every order starts with xx. This leaves out the background.
			continue
		}
		p.tried++
		components := given.Pack(matrix[:])
		for name, order := range files.Packings {
			if isPositive(components, order) {
				p.positive[name]++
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

// conclude names the order that the tensors seem to be in, if that is not the one given.
func (p *packingPoll) conclude(given string, warnings *warn.List) {
	names := slices.Sorted(maps.Keys(files.Packings))
	best := slices.MaxFunc(names, func(a, b string) int { return p.positive[a] - p.positive[b] })
	if float64(p.positive[best]-p.positive[given]) > nearlyAll*float64(p.tried) {
		warnings.Add(warn.Packing, "%s: %d%% of the tensors are positive definite in this order, "+
			"and %d%% in another: give --packed %s",
			p.name, 100*p.positive[given]/p.tried, 100*p.positive[best]/p.tried, best)
	}
}
