package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

const (
	// A gradient in the centre is nothing below settledBelow. Below roundingBelow, one that no
	// longer falls is put down to rounding.
	settledBelow  = 1e-12
	roundingBelow = 1e-6
	mostSweeps    = 100
	// Tyler's centre is safe from the samples once its gradient is below clearBelow. It is falling
	// into one if their pull on it grows fallingGrowth times.
	clearBelow    = 1e-3
	fallingGrowth = 16
)

// jointCenter makes an elliptical loss its minimum over the centre. That is at the mean of the
// samples, each weighted by its pull wₜ/sizeₜ. Each lane goes on from its last centre.
type jointCenter struct {
	*Objective
	// centers are relative to the median. held is 1 for those that stay there.
	centers, held *carried
	// column has the centre that a sweep subtracts, giving shifted.
	column, shifted, sums tile.Tile
	// A sweep leaves the sum of the pulls in mass, and that of the samples times them in moment.
	mass           float64
	center, moment []float64
}

func newJointCenter(o *Objective) *jointCenter {
	d := o.data
	j := &jointCenter{
		Objective: o, centers: o.carryNew(o.w.Row), held: o.carryNew(o.w.Scalars),
		column: d.New(o.N, 1, 1), shifted: d.New(o.N, d.BlockCols(d.PanelsFor(o.signals.Samples)), 1), sums: d.New(1, o.N, 1),
		center: make([]float64, o.N), moment: make([]float64, o.N),
	}
	clear(j.centers.staged.Data)
	clear(j.held.staged.Data)
	return j
}

// stage says whether a staged item's centre is to stay at the median.
func (j *jointCenter) stage(lane int, held bool) {
	j.held.staged.Data[lane] = 0
	if held {
		j.held.staged.Data[lane] = 1
	}
}

// begin prepares a sweep about j.center.
func (j *jointCenter) begin() {
	for i, x := range j.center {
		vector := j.column.Data[i*j.column.RowStep:][:j.data.Width]
		for k := range vector {
			vector[k] = x
		}
	}
	j.mass = 0
	clear(j.moment)
}

// subtract returns a block of so many samples less the centre.
func (j *jointCenter) subtract(block tile.Tile, samples int) tile.Tile {
	shifted := j.shifted.Block(0, 0, j.N, block.Cols)
	j.data.Map(tile.Sub, shifted, block, j.column)
	for i := range j.N {
		clear(shifted.Data[i*shifted.RowStep:][samples : block.Cols*j.data.Width])
	}
	return shifted
}

// gather adds a block to mass and moment. It destroys the scales.
func (j *jointCenter) gather(block, scales tile.Tile, weights []float64, samples int) {
	d, pulls := j.data, scales.Block(0, 0, 1, block.Cols)
	d.Map(tile.Times, pulls, pulls, pulls)
	if weights != nil {
		floats.Mul(pulls.Data[:samples], weights)
	}
	j.mass += floats.Sum(pulls.Data[:samples])
	d.Reduce(tile.Dot, j.sums, block.T(), pulls.T())
	for i := range j.moment {
		j.moment[i] += tile.Sum(j.sums.Data[i*j.sums.ColStep:][:d.Width])
	}
}

// settleCenter sweeps until the gradient in the centre is as small as the solver asks.
//
// Tyler's loss falls without bound at every sample. A centre that finds no minimum between them goes
// back to the median, and is held there.
func (e *elliptical) settleCenter(point *iterate.Point, p *pass) {
	j, lane := e.joint, p.lane
	tolerance := e.reweighting.CenterTolerance[lane]
	e.reweighting.CenterGradient[lane] = 0
	point.CenterReset.Data[lane] = 0
	if j.held.running.Data[lane] == 0 {
		j.centers.running.Get(lane, j.center)
		moved := floats.Norm(j.center, 1) != 0
		slope, found := e.seekCenter(p, max(tolerance, settledBelow))
		if found {
			j.centers.running.Set(lane, j.center)
			if tolerance > 0 {
				e.reweighting.CenterGradient[lane] = slope
			}
			return
		}
		j.held.running.Data[lane] = 1
		if moved {
			point.CenterReset.Data[lane] = 1
		}
	}
	clear(j.center)
	j.begin()
	e.sweep(p)
}

// seekCenter moves the centre on, and returns its slope before the last step.
func (e *elliptical) seekCenter(p *pass, goal float64) (slope float64, found bool) {
	j, firstMass, previous := e.joint, 0.0, math.Inf(1)
	if e.tyler {
		goal = min(goal, clearBelow)
	}
	for sweeps := 1; ; sweeps++ {
		j.begin()
		e.sweep(p)
		slope = e.centerSlope(p)
		if sweeps == 1 {
			// An overflow is the solver's to deal with.
			firstMass = j.mass
			if !tile.Finite(slope + p.logs) {
				return 0, true
			}
		}
		if e.tyler && (!(j.mass < fallingGrowth*firstMass) || sweeps == mostSweeps && slope > clearBelow) {
			return slope, false
		}
		floats.AddScaled(j.center, e.centerStride(p)/j.mass, j.moment)
		if !(slope > goal) || slope >= previous && slope < roundingBelow || sweeps == mostSweeps {
			return slope, true
		}
		previous = slope
	}
}

// centerSlope returns the norm, in X's frame, of the last sweep's gradient in the centre.
func (e *elliptical) centerSlope(p *pass) float64 {
	j, squares := e.joint, 0.0
	for i := range e.N {
		x := floats.Dot(p.whitener[i*e.N:][:i+1], j.moment[:i+1])
		squares += x * x
	}
	if e.tyler {
		// X has any scale, so take the one at which the mean pull is 1.
		squares *= e.count.running.Data[p.lane] / j.mass
	}
	return 2 * e.weight.running.Data[p.lane] * math.Sqrt(squares/e.nu)
}

// centerStride returns the multiple of the step to the weighted mean that is Newton's, if the
// Hessian is a multiple of X⁻¹. Any up to 2 lowers the loss.
func (e *elliptical) centerStride(p *pass) float64 {
	share := 1.0 // the mean of q/size, weighted by the pulls
	if !e.tyler {
		share = (p.trace/e.weight.running.Data[p.lane] - p.squares) / e.joint.mass
	}
	return 1 / min(max(1-2*share/float64(e.N), 2.0/3), 1)
}
