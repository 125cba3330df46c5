package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// Term mirrors problems.Term.
type Term struct {
	Value      func(item int, x *mat.SymDense) float64
	Gradient   func(dst *mat.SymDense, item int, x *mat.SymDense)
	Riemannian bool
}

// Proximal mirrors problems.Proximal.
type Proximal struct {
	Value func(item int, x *mat.SymDense) float64
	Map   func(dst *mat.SymDense, item int, z *mat.SymDense, step float64)
}

// Custom has no loss of its own. An item is the start.
var Custom = Loss{
	Owner: param.Owner{Name: "custom"}, Penalty: &noPenalty,
	new: func(o *Objective, _ int) loss { return &logDetPowers{Objective: o} },
}

// callbacks runs the user's functions, one lane at a time, on copies of the matrices. A panic or a
// NaN fails only its own item.
type callbacks struct {
	w    *geom.Workspace
	spec *Spec
	// items and faults have each running lane's place in the batch, and its first failure.
	items  []int
	faults []spd.Status
	// The functions read argument and write result. The slices back them.
	argument, result         *mat.SymDense
	argumentData, resultData []float64
}

func newCallbacks(o *Objective, lanes int) *callbacks {
	c := reuse.New(o.w.Store, callbacks{w: o.w, spec: o.Spec})
	c.items = reuse.Slice[int](o.w.Store, lanes)
	c.faults = reuse.Slice[spd.Status](o.w.Store, lanes)
	if o.hasUserTerms() {
		c.argumentData, c.resultData = make([]float64, o.N*o.N), make([]float64, o.N*o.N)
		c.argument, c.result = new(mat.SymDense), new(mat.SymDense)
	}
	return c
}

// guard copies a lane of x into argument, zeroes result and runs call, unless the item has failed
// already. It turns a panic into the item's fault.
func (c *callbacks) guard(x *tile.Tile, lane int, fault *spd.Status, call func()) {
	if *fault != spd.OK {
		return
	}
	defer func() {
		if recover() != nil {
			*fault = spd.Panicked
		}
	}()
	n := c.spec.N
	x.Get(lane, c.argumentData)
	clear(c.resultData)
	// The headers are set anew, in case an earlier call has changed them.
	c.argument.SetRawSymmetric(blas64.Symmetric{N: n, Stride: n, Data: c.argumentData, Uplo: blas.Upper})
	c.result.SetRawSymmetric(blas64.Symmetric{N: n, Stride: n, Data: c.resultData, Uplo: blas.Upper})
	call()
}

// valueFunc is the Value of a Term or a Proximal.
type valueFunc = func(item int, x *mat.SymDense) float64

// value returns f at a lane of x.
func (c *callbacks) value(f valueFunc, item int, x *tile.Tile, lane int, fault *spd.Status) (value float64) {
	c.guard(x, lane, fault, func() {
		value = f(item, c.argument)
		if math.IsNaN(value) {
			*fault = spd.NotFinite
		}
	})
	return value
}

// matrix writes a callback's result into a lane of dst, which may be x.
func (c *callbacks) matrix(dst, x *tile.Tile, lane int, fault *spd.Status, call func()) {
	c.guard(x, lane, fault, func() {
		call()
		for i := range c.spec.N {
			for j := range i + 1 {
				element := c.result.At(i, j)
				*dst.At(lane, i, j), *dst.At(lane, j, i) = element, element
				if math.IsNaN(element) {
					*fault = spd.NotFinite
				}
			}
		}
	})
}

// evaluate writes, for each lane that choose gives a term, its value and its
// gradient in the factor's frame.
func (c *callbacks) evaluate(value, gradient, factor tile.Tile, live []bool, choose func(lane int) *Term) {
	w := c.w
	defer w.Rewind(w.Mark())
	x, euclidean, riemannian := w.Matrix(), w.Matrix(), w.Matrix()
	w.Gram(x, factor, tile.LowerOperand)
	w.Apply(tile.Copy, euclidean, w.Constant(0))
	w.Apply(tile.Copy, riemannian, w.Constant(0))
	for lane, wanted := range live {
		if !wanted || choose(lane) == nil {
			continue
		}
		term, item := choose(lane), c.items[lane]
		dst := &euclidean
		if term.Riemannian {
			dst = &riemannian
		}
		// Outside its domain a term need have no gradient.
		value.Data[lane] = c.value(term.Value, item, &x, lane, &c.faults[lane])
		if !math.IsInf(value.Data[lane], 0) {
			c.matrix(dst, &x, lane, &c.faults[lane], func() { term.Gradient(c.result, item, c.argument) })
		}
	}
	w.Congruence(euclidean, factor.T(), euclidean, x, tile.Dense)
	w.Whiten(factor, riemannian)
	w.Map(tile.Add, euclidean, euclidean, riemannian)
	for lane, wanted := range live {
		if wanted && choose(lane) != nil {
			gradient.CopyLane(lane, &euclidean, lane)
		}
	}
}

// add adds a term, if there is one, to value and gradient.
func (c *callbacks) add(term *Term, value, gradient tile.Tile, p *iterate.Point, live []bool) {
	if term == nil {
		return
	}
	w := c.w
	defer w.Rewind(w.Mark())
	ownValue, ownGradient := w.Scalars(), w.Matrix()
	c.evaluate(ownValue, ownGradient, p.Factor, live, func(int) *Term { return term })
	w.Map(tile.Add, value, value, ownValue)
	w.Map(tile.Add, gradient, gradient, ownGradient)
	c.raiseNoise(p.Noise, p.Factor)
}

// raiseNoise allows for callbacks, which see X and not its factor, and so lose
// its whole condition number.
func (c *callbacks) raiseNoise(noise, factor tile.Tile) {
	defer c.w.Rewind(c.w.Mark())
	conditions := c.w.Scalars()
	c.w.InverseTrace(conditions, factor)
	for lane, condition := range conditions.Data[:c.w.Count] {
		noise.Data[lane] = max(noise.Data[lane], condition)
	}
}

// constrain evaluates the user's constraints, in the lanes where which names one.
func (c *callbacks) constrain(value, gradient, factor tile.Tile, which []int, live []bool) {
	if constraints := c.spec.Constraints; len(constraints) > 0 {
		c.evaluate(value, gradient, factor, live, func(lane int) *Term {
			if which[lane] < len(constraints) {
				return constraints[which[lane]]
			}
			return nil
		})
	}
}

// mapPoint applies the proximal map to a lane of x, and returns g there.
func (c *callbacks) mapPoint(x *tile.Tile, lane, item int, step float64, fault *spd.Status) float64 {
	term := c.spec.Proximal
	c.matrix(x, x, lane, fault, func() { term.Map(c.result, item, c.argument, step) })
	return c.value(term.Value, item, x, lane, fault)
}

// prox applies the user's proximal map to the points that a step has reached.
func (c *callbacks) prox(s *iterate.Step, live []bool) {
	w := c.w
	defer w.Rewind(w.Mark())
	reached := w.Matrix()
	w.Mul(reached, s.From, s.Frame, tile.LowerOperand)
	w.Gram(s.Frame, reached, tile.Dense)
	w.Apply(tile.Copy, reached, s.Frame)
	growth := w.Scalars()
	w.Cholesky(reached, growth)
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		if growth.Data[lane]*geom.SingularBelow(w.N) < 1e-2 {
			s.Penalty.Data[lane] = c.mapPoint(&s.Frame, lane, c.items[lane], s.Length.Data[lane], &c.faults[lane])
		} else {
			// A point that is too ill-conditioned to hand over counts as an overflow.
			s.Frame.SetScaledIdentity(lane, math.NaN())
		}
	}
	w.Cholesky(s.Frame, growth)
	w.Solve(s.From, s.Frame, tile.LowerOperand)
	c.raiseNoise(s.Noise, s.From)
}

// evaluateStarts evaluates g at the starts, after mapping those outside its domain.
func (c *callbacks) evaluateStarts(s *staging, status []spd.Status) {
	w := c.w
	x := w.Matrix()
	w.Gram(x, s.start, tile.LowerOperand)
	for lane := range status {
		s.penalty.Data[lane] = c.value(c.spec.Proximal.Value, s.first+lane, &x, lane, &status[lane])
		s.marked[lane] = math.IsInf(s.penalty.Data[lane], 1)
		if s.marked[lane] {
			s.penalty.Data[lane] = c.mapPoint(&x, lane, s.first+lane, 1, &status[lane])
		}
	}
	if !slices.Contains(s.marked[:w.Count], true) {
		return
	}
	clear(s.singular)
	w.Factor(x, w.Scalars(), s.singular)
	for lane := range status {
		if s.marked[lane] && status[lane] == spd.OK {
			status[lane] = spd.Status(s.singular[lane])
			s.start.CopyLane(lane, &x, lane)
		}
	}
}
