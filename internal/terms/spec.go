// Package terms evaluates the problems of package problems on tiles, for the
// solvers in package iterate.
package terms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// perItem is an array that holds one value for each item, or broadcasts to that.
type perItem struct {
	data    []float64
	stretch shape.Stretch
}

// Spec is a resolved problem with its input. Workers share it.
type Spec struct {
	problems.Problem
	// Batch is the shape of the items, and N the order of their solutions.
	Batch []int
	N     int

	// The caller sets these before the work. Helpers is how many goroutines may
	// work on one large group.
	Context context.Context
	Backend kernel.Backend
	Floor   float64
	Helpers int

	input                  []float64
	signals                *geom.Signals // nil for matrices
	members                int           // matrices in an item
	target, weights, start perItem
}

// NewSpec checks that a problem and its input fit together.
func NewSpec(input spd.Array, p problems.Problem) (s *Spec, err error) {
	s = &Spec{input: input.Data, members: 1}
	if err = input.Check(); err != nil {
		return nil, err
	}
	if s.Problem, err = p.Resolve(input.Shape); err != nil {
		return nil, err
	}
	if s.ReadsSignals(input.Shape) {
		if s.signals, err = geom.NewSignals(input.Data, input.Shape, geom.Sampling(s.Sampling)); err != nil {
			return nil, err
		}
		s.Batch, s.N = s.signals.Batch, s.signals.Channels
	} else if s.Batch, s.N, err = geom.Matrices(input.Shape); err != nil {
		return nil, fmt.Errorf("problem %s takes matrices: %w", s.Loss, err)
	}
	if s.Loss.ItemAxes() == 3 {
		s.Batch, s.members = s.Batch[:len(s.Batch)-1], s.Batch[len(s.Batch)-1]
	}
	err = errors.Join(
		s.bind(&s.target, "target", s.TargetMatrix, s.N, s.N),
		s.bind(&s.start, "start", s.Start, s.N, s.N),
		s.bind(&s.weights, "weights", s.Weights, s.members))
	if err != nil {
		return nil, err
	}
	return s, s.checkWeights()
}

func (s *Spec) bind(dst *perItem, name string, a spd.Array, item ...int) error {
	if a.Shape == nil && a.Data == nil {
		return nil
	}
	if err := a.Check(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	cut := len(a.Shape) - len(item)
	if cut < 0 || !slices.Equal(a.Shape[cut:], item) {
		return fmt.Errorf("the shape of the %s must end in %s, but is %s", name, shape.String(item), shape.String(a.Shape))
	}
	if joint, err := shape.Broadcast(s.Batch, a.Shape[:cut]); err != nil || !slices.Equal(joint, s.Batch) {
		return fmt.Errorf("the %s, of shape %s, does not broadcast to the batch %s", name, shape.String(a.Shape), shape.String(s.Batch))
	}
	*dst = perItem{a.Data, shape.NewStretch(a.Shape[:cut], s.Batch)}
	return nil
}

func (s *Spec) checkWeights() error {
	for weights := range slices.Chunk(s.weights.data, s.members) {
		if low, high := slices.Min(weights), slices.Max(weights); !(low >= 0 && high > 0) || math.IsInf(high, 1) {
			return fmt.Errorf("a group's weights must be finite, not negative and not all zero, but they run from %g to %g", low, high)
		}
	}
	return nil
}

// TakesMatrices reports whether any input is a matrix that a floor could repair.
func (s *Spec) TakesMatrices() bool {
	return s.signals == nil || s.Loss == problems.Gauss || s.TargetMatrix.Shape != nil || s.Start.Shape != nil
}

// HeldFloats returns how much memory a problem holds beside its lane.
func (s *Spec) HeldFloats() int {
	if s.signals != nil && s.Loss != problems.Gauss {
		return s.N * s.signals.Samples
	}
	return s.members * s.N * s.N
}

// Structure tells the solvers what the problem consists of.
func (s *Spec) Structure() iterate.Structure {
	is := func(these ...problems.Loss) bool { return slices.Contains(these, s.Loss) }
	differenceOfConvex := is(problems.TraceDC, problems.LogDetCubic, problems.LogDetQuartic, problems.Broadcast)
	structure := iterate.Structure{
		Smooth:         s.Smooth != nil || !is(problems.LogDetQuartic, problems.Feasible, problems.Custom),
		Proximal:       s.Proximal != nil || s.Penalty != problems.None || differenceOfConvex || is(problems.LogDetDist),
		Subtracted:     s.Subtracted != nil || s.Penalty == problems.MCP || s.Trim > 0 || differenceOfConvex,
		Constraints:    len(s.Constraints),
		KnownLipschitz: is(problems.Mean) && !s.hasOwnTerms(),
	}
	structure.Convex = !structure.Subtracted
	structure.KnownHessian = is(problems.Mean) && s.Penalty == problems.None && !s.hasOwnTerms()
	if is(problems.Feasible) {
		structure.Constraints += s.members
	}
	return structure
}

func (s *Spec) hasOwnTerms() bool {
	return s.Smooth != nil || s.Subtracted != nil || s.Proximal != nil || len(s.Constraints) > 0
}
