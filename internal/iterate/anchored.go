package iterate

import "github.com/spdopt/spdopt/internal/tile"

// anchored is what the subproblems share whose term is λ times a function of Y that is set
// up at the current point X, with λ = 1/α.
type anchored struct {
	*engine
	weight tile.Tile // λ
	// function writes the value and the gradient at the factor y.
	function func(value, gradient, y tile.Tile, lanes []bool)
}

func (*anchored) enter(int) {}

// weigh ends pose.
func (a *anchored) weigh(lanes []bool, lengths []float64) {
	for lane, due := range lanes {
		if due {
			a.weight.Data[lane] = 1 / lengths[lane]
		}
	}
}

// term returns, in new tiles, the value and the gradient at the factor y.
func (a *anchored) term(y tile.Tile, lanes []bool) (value, gradient tile.Tile) {
	value, gradient = a.Scalars(), a.Matrix()
	a.function(value, gradient, y, lanes)
	a.Map(tile.Times, value, value, a.weight)
	a.Map(tile.Times, gradient, gradient, a.weight)
	return value, gradient
}

func (a *anchored) addTo(p *Point, lanes []bool) {
	defer a.Rewind(a.Mark())
	value, gradient := a.term(p.Factor, lanes)
	a.Map(tile.Add, value, value, p.model)
	a.Map(tile.Add, gradient, gradient, p.direction)
	a.copyWhere(lanes, [2]*tile.Tile{&p.model, &value}, [2]*tile.Tile{&p.direction, &gradient})
}

func (a *anchored) residuals(dst, distances []float64, _ []bool, lengths []float64) {
	for lane, length := range lengths {
		dst[lane] = (distances[lane] + 2*tile.Epsilon) / length
	}
}

// halfSquaredDistance writes ½d²(Y, center) and its gradient at the factor y.
func (a *anchored) halfSquaredDistance(value, gradient, y, center tile.Tile) {
	a.RelativeFunction(tile.Logarithm, gradient, y, center)
	a.Inner(value, gradient, gradient)
	a.Scale(value, 0.5, value)
	a.Scale(gradient, -1, gradient)
}
