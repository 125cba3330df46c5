package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
)

const (
	// A gradient in the centre counts as zero below centerConverged. Below centerRounding, one that no
	// longer falls is put down to rounding.
	centerConverged = 1e-12
	centerRounding  = 1e-6
	maxCenterSweeps = 100
	// Tyler's centre is safe from the samples once its gradient is below tylerSafeGradient. It is
	// collapsing onto one if the sum of the cₜ grows collapseGrowth times.
	tylerSafeGradient = 1e-3
	collapseGrowth    = 16
)

// jointCenter makes an elliptical loss a function of X alone, by minimising it over the centre μ.
//
// Let qₜ = (xₜ − μ)ᵀX⁻¹(xₜ − μ)/ν and cₜ = wₜ/(offsetₜ + qₜ). The gradient in μ is a multiple of
// X⁻¹·Σ cₜ(xₜ − μ), so the minimum is the mean of the samples weighted by cₜ. A sweep over the
// samples gives that sum together with the loss, and μ then moves to the weighted mean, or up to half
// as far again (centerStepLength). Each evaluation starts from the lane's last centre. At the minimum
// over μ, the gradient in X is the same as for a fixed centre.
type jointCenter struct {
	*Objective
	// centers are relative to the median. atMedian is 1 for those that are fixed there.
	centers, atMedian *perLane
	// column has the centre that a sweep subtracts, giving shifted. sums is scratch.
	column, shifted, sums tile.Tile
	// center is the μ of the current sweep, which leaves Σ cₜ in mass and Σ cₜ(xₜ − μ) in moment.
	center, moment []float64
	mass           float64
}

func newJointCenter(o *Objective) *jointCenter {
	d := o.data
	j := reuse.New(o.w.Store, jointCenter{
		Objective: o,
		centers:   o.newPerLane(o.w.Row),
		atMedian:  o.scalarPerLane(),
		column:    d.New(o.N, 1, 1),
		shifted:   d.New(o.N, d.BlockCols(d.PanelsFor(o.signals.Samples)), 1),
		sums:      d.New(1, o.N, 1),
		center:    reuse.Slice[float64](o.w.Store, o.N),
		moment:    reuse.Slice[float64](o.w.Store, o.N),
	})
	clear(j.centers.staged.Data)
	clear(j.atMedian.staged.Data)
	return j
}

// stage says whether a staged item's centre is to stay at the median.
func (j *jointCenter) stage(lane int, atMedian bool) {
	j.atMedian.staged.Data[lane] = 0
	if atMedian {
		j.atMedian.staged.Data[lane] = 1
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

// subtract returns a block less the centre. The padding after the given number of samples stays zero.
func (j *jointCenter) subtract(block tile.Tile, samples int) tile.Tile {
	shifted := j.shifted.Block(0, 0, j.N, block.Cols)
	j.data.Map(tile.Sub, shifted, block, j.column)
	for i := range j.N {
		clear(shifted.Data[i*shifted.RowStep:][samples : block.Cols*j.data.Width])
	}
	return shifted
}

// accumulate adds a shifted block to mass and moment. It overwrites the scales of Kernels.Weigh with
// the cₜ. weights may be nil.
func (j *jointCenter) accumulate(block, scales tile.Tile, weights []float64, samples int) {
	d := j.data
	coefficients := scales.Block(0, 0, 1, block.Cols)
	d.Map(tile.Times, coefficients, coefficients, coefficients)
	if weights != nil {
		floats.Mul(coefficients.Data[:samples], weights)
	}
	j.mass += floats.Sum(coefficients.Data[:samples])
	d.Reduce(tile.Dot, j.sums, block.T(), coefficients.T())
	for i := range j.moment {
		j.moment[i] += tile.Sum(j.sums.Data[i*j.sums.ColStep:][:d.Width])
	}
}

// minimiseOverCenter sweeps until the gradient in the centre is as small as the solver asks. It leaves
// the last sweep's sums in p.
//
// Tyler's loss falls without bound at every sample. A centre that finds no minimum between them goes
// back to the median, and stays there for the rest of the solve.
func (e *elliptical) minimiseOverCenter(point *iterate.Point, p *pass) {
	j, lane := e.joint, p.lane
	tolerance := e.reweighting.CenterTolerance[lane]
	e.reweighting.CenterGradient[lane] = 0
	point.CenterReset.Data[lane] = 0
	if j.atMedian.running.Data[lane] == 0 {
		j.centers.running.Get(lane, j.center)
		moved := floats.Norm(j.center, 1) != 0
		norm, found := e.iterateCenter(p, max(tolerance, centerConverged))
		if found {
			j.centers.running.Set(lane, j.center)
			if tolerance > 0 {
				e.reweighting.CenterGradient[lane] = norm
			}
			return
		}
		j.atMedian.running.Data[lane] = 1
		if moved {
			point.CenterReset.Data[lane] = 1
		}
	}
	clear(j.center)
	j.begin()
	e.sweep(p)
}

// iterateCenter moves the centre toward the minimum, and returns the norm of its gradient before the
// last step. found is false if Tyler's centre is collapsing onto a sample.
func (e *elliptical) iterateCenter(p *pass, goal float64) (norm float64, found bool) {
	j := e.joint
	if e.tyler {
		goal = min(goal, tylerSafeGradient)
	}
	var firstMass float64
	previous := math.Inf(1)
	for sweeps := 1; ; sweeps++ {
		j.begin()
		e.sweep(p)
		norm = e.centerGradientNorm(p)
		if sweeps == 1 {
			firstMass = j.mass
			if !tile.Finite(norm + p.logs) {
				return 0, true // The solver deals with an overflow.
			}
		}
		last := sweeps == maxCenterSweeps
		collapsing := !(j.mass < collapseGrowth*firstMass) || last && norm > tylerSafeGradient
		if e.tyler && collapsing {
			return norm, false
		}
		floats.AddScaled(j.center, e.centerStepLength(p)/j.mass, j.moment)
		stalled := norm >= previous && norm < centerRounding
		if !(norm > goal) || stalled || last {
			return norm, true
		}
		previous = norm
	}
}

// centerGradientNorm returns the norm, in X's frame, of the last sweep's gradient in the centre.
func (e *elliptical) centerGradientNorm(p *pass) float64 {
	j := e.joint
	squares := 0.0
	for i := range e.N {
		x := floats.Dot(p.whitener[i*e.N:][:i+1], j.moment[:i+1])
		squares += x * x
	}
	if e.tyler {
		// X has any scale, so take the one at which the mean of the cₜ is 1.
		squares *= e.count.running.Data[p.lane] / j.mass
	}
	return 2 * e.weight.running.Data[p.lane] * math.Sqrt(squares/e.nu)
}

// centerStepLength returns the multiple of the step to the weighted mean that would be Newton's step
// if the Hessian were a multiple of X⁻¹. It is kept from 1 to 1.5; any multiple up to 2 lowers the loss.
func (e *elliptical) centerStepLength(p *pass) float64 {
	share := 1.0 // the mean of qₜ/(offsetₜ + qₜ), weighted by the cₜ
	if !e.tyler {
		share = (p.trace/e.weight.running.Data[p.lane] - p.squares) / e.joint.mass
	}
	return 1 / min(max(1-2*share/float64(e.N), 2.0/3), 1)
}
