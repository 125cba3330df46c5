package iterate

import "github.com/spdopt/spdopt/internal/tile"

// weightedTerm is the common part of the subproblems whose term is λ·ψ(Y), with λ = 1/α. Each sets its
// function ψ up anew at the current point X.
type weightedTerm struct {
	*engine
	weight tile.Tile // λ
	// function writes the value and the gradient of ψ at the factor y.
	function func(value, gradient, y tile.Tile, lanes []bool)
}

func (*weightedTerm) enter(int) {}

// setWeights sets λ from the step lengths. Each pose must call it once those are final.
func (t *weightedTerm) setWeights(lanes []bool, lengths []float64) {
	for lane, wanted := range lanes {
		if wanted {
			t.weight.Data[lane] = 1 / lengths[lane]
		}
	}
}

// term returns, in new tiles, the value and the gradient of λ·ψ at the factor y.
func (t *weightedTerm) term(y tile.Tile, lanes []bool) (value, gradient tile.Tile) {
	value, gradient = t.Scalars(), t.Matrix()
	t.function(value, gradient, y, lanes)
	t.Map(tile.Times, value, value, t.weight)
	t.Map(tile.Times, gradient, gradient, t.weight)
	return value, gradient
}

func (t *weightedTerm) addTo(p *Point, lanes []bool) {
	defer t.Rewind(t.Mark())
	value, gradient := t.term(p.Factor, lanes)
	t.Map(tile.Add, value, value, p.model)
	t.Map(tile.Add, gradient, gradient, p.direction)
	t.copyWhere(lanes, assignment{&p.model, &value}, assignment{&p.direction, &gradient})
}

// residuals writes d/α, with the rounding in d added.
func (t *weightedTerm) residuals(dst, distances []float64, _ []bool, lengths []float64) {
	for lane, length := range lengths {
		dst[lane] = (distances[lane] + 2*tile.Epsilon) / length
	}
}

// halfSquaredDistance writes ½d²(Y, center) and its gradient at the factor y.
func (t *weightedTerm) halfSquaredDistance(value, gradient, y, center tile.Tile) {
	t.RelativeFunction(tile.Logarithm, gradient, y, center)
	t.Inner(value, gradient, gradient)
	t.Scale(value, 0.5, value)
	t.Scale(gradient, -1, gradient)
}
