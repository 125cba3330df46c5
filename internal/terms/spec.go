package terms

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// perItem is an array that holds one value for each item, or broadcasts to that.
type perItem struct {
	data    []float64
	stretch shape.Stretch
}

// The targets of a penalty.
const (
	DiagonalTarget = "diag"
	ScaledTarget   = "scaled"
	IdentityTarget = "identity"
	MADTarget      = "mad"
)

// Problem is a resolved problems.Problem. Values reads the parameters from that struct, and the
// other fields repeat the rest of it in this package's types.
type Problem struct {
	param.Values
	Loss           *Loss
	Penalty        *Penalty
	Target, Center string
	// FitMissing says that NaN is a gap in a signal, or an absent channel in a member of a group.
	FitMissing bool
	// Sampling is nil unless the items are signals.
	Sampling                     *geom.Sampling
	TargetMatrix, Weights, Start spd.Array
	LambdaMatrix                 spd.Array
	Smooth, Subtracted           *Term
	Proximal                     *Proximal
	Constraints                  []*Term
}

// Spec is a problem with its input. Workers share it.
type Spec struct {
	Problem
	// Batch is the shape of the batch. N is the order of the tiles, which for complex matrices is
	// that of their real form: twice their own.
	Batch []int
	N     int
	Field geom.Field

	// The caller sets these before the work. Helpers is how many goroutines may
	// work on one large group.
	Context context.Context
	Backend kernel.Backend
	Intake  geom.Intake
	Helpers int
	// DefaultTrim says that no trim was given, so that it follows the members that are not skipped.
	DefaultTrim bool
	// Kept is how many samples mcd keeps. Centers, if not nil, gets the N numbers of each item's μ,
	// relative to its channels' medians.
	Kept    int
	Centers []float64
	// Warn is nil, or may be called by several workers at once.
	Warn func(spd.Warning)

	input                  []float64
	signals                *geom.Signals // nil for matrices
	located                geom.Signals  // memory for signals
	members                int           // matrices in an item
	target, weights, start perItem
	lambdas                perItem
}

// Reset turns s to a problem and its input, and checks that they fit together. If one of its matrices is
// complex, all must be.
func (s *Spec) Reset(input spd.Array, p Problem) error {
	*s = Spec{Problem: p, input: input.Data, members: 1, Field: geom.Field(input.Complex)}
	if err := s.checkField(); err != nil {
		return err
	}
	if err := s.locateItems(input); err != nil {
		return err
	}
	if s.Loss.TrimsSamples {
		s.Kept = s.signals.Samples - int(s.Number(Trim))
	}
	if s.Loss.Item == Group {
		last := len(s.Batch) - 1
		s.members = s.Batch[last]
		s.Batch = s.Batch[:last]
	}
	err := errors.Join(
		s.bind(&s.target, "target", s.TargetMatrix, s.Order(), s.Order()),
		s.bind(&s.start, "start", s.Start, s.Order(), s.Order()),
		s.bind(&s.lambdas, "lambda matrix", s.LambdaMatrix, s.Order(), s.Order()),
		s.bind(&s.weights, "weights", s.Weights, s.members))
	if err != nil {
		return err
	}
	return errors.Join(s.checkWeights(), s.checkLambdas())
}

// locateItems sets Batch and N, and signals if the input holds them.
func (s *Spec) locateItems(input spd.Array) (err error) {
	if s.Sampling == nil {
		s.Batch, s.N, err = geom.Matrices(s.Field, input.Shape)
		if err != nil {
			return fmt.Errorf("problem %s takes matrices: %w", s.Loss.Name, err)
		}
		return nil
	}
	sampling := *s.Sampling
	sampling.Field = s.Field
	// A joint centre starts at the median, except for a loss of S alone, where it is the mean.
	sampling.Median = s.Center == MedianCenter || s.movesCenter()
	s.signals = &s.located
	err = s.signals.Locate(input.Data, input.Shape, sampling)
	if err != nil {
		return err
	}
	s.Batch, s.N = s.signals.Batch, s.signals.Order()
	return nil
}

// checkField refuses complex input to a problem that has no complex form.
func (s *Spec) checkField() error {
	if s.Field == geom.Complex && s.hasUserTerms() {
		return fault.Setting.Errorf("a term of your own takes real matrices, and has no complex form")
	}
	if s.Field == geom.Complex && s.FitMissing && s.Sampling != nil {
		return fault.Setting.Errorf("fit-missing takes real signals, and has no complex form")
	}
	if s.Field == geom.Complex && !s.Loss.Complex {
		others := slices.DeleteFunc(slices.Clone(Losses), func(l *Loss) bool { return !l.Complex })
		return fault.Setting.Errorf("problem %s has no complex form; these have: %v",
			s.Loss.Name, param.Names[string](others))
	}
	if s.LambdaMatrix.Complex {
		return fault.Setting.Errorf("a lambda matrix must be real, but is complex")
	}
	return geom.RequireReal("the weights", s.Weights.Complex)
}

// Order returns the order of the solutions.
func (s *Spec) Order() int { return s.N / s.Field.Parts() }

// Floats returns how many float64s hold one solution.
func (s *Spec) Floats() int { return s.Field.Floats(s.N) }

// Matrices returns data as an array of solutions with the given batch shape, which may be empty.
func (s *Spec) Matrices(data []float64, batch ...int) spd.Array {
	return spd.Array{Data: data, Shape: slices.Concat(batch, []int{s.Order(), s.Order()}), Complex: bool(s.Field)}
}

// Solutions returns data as the whole batch's solutions. They keep an earlier shape if that is right.
func (s *Spec) Solutions(data []float64, earlier []int) spd.Array {
	axes := len(s.Batch)
	right := len(earlier) == axes+2 && slices.Equal(earlier[:axes], s.Batch) &&
		earlier[axes] == s.Order() && earlier[axes+1] == s.Order()
	if !right {
		return s.Matrices(data, s.Batch...)
	}
	return spd.Array{Data: data, Shape: earlier, Complex: bool(s.Field)}
}

// bind sets dst from an optional array, after checking that its last axes have the shape item and
// that the others broadcast to the batch.
func (s *Spec) bind(dst *perItem, name string, a spd.Array, item ...int) error {
	if a.Shape == nil && a.Data == nil {
		return nil
	}
	if err := a.Check(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	cut := len(a.Shape) - len(item)
	if cut < 0 || !slices.Equal(a.Shape[cut:], item) {
		// A call may be checked on an empty batch, whose axes would only confuse.
		return fault.Shape.Errorf("the shape of the %s must end in %s, but ends in %s",
			name, shape.String(item), shape.String(a.Shape[max(cut, 0):]))
	}
	joint, err := shape.Broadcast(s.Batch, a.Shape[:cut])
	if err != nil || !slices.Equal(joint, s.Batch) {
		return fault.Shape.Errorf("the %s, of shape %s, does not broadcast to the batch %s",
			name, shape.String(a.Shape), shape.String(s.Batch))
	}
	*dst = perItem{a.Data, shape.NewStretch(a.Shape[:cut], s.Batch)}
	return nil
}

func (s *Spec) checkWeights() error {
	for weights := range slices.Chunk(s.weights.data, s.members) {
		if err := geom.CheckWeights("a group's weights", weights); err != nil {
			return err
		}
	}
	return nil
}

// TakesMatrices reports whether any input is a matrix that a floor could repair.
func (s *Spec) TakesMatrices() bool {
	onSamples := s.signals != nil && s.Loss.Item == Signal || s.HasGaps()
	return !onSamples || s.TargetMatrix.Shape != nil || s.Start.Shape != nil
}

// Signals locates the items, or is nil if they are matrices.
func (s *Spec) Signals() *geom.Signals { return s.signals }

// ItemFloats returns how many float64s of samples or members a running problem keeps.
func (s *Spec) ItemFloats() int {
	if s.Loss.Item == Signal || s.HasGaps() {
		return s.N * s.signals.Samples
	}
	return s.members * s.N * s.N
}

// Structure tells the solvers what the problem consists of.
func (s *Spec) Structure() iterate.Structure {
	parts := s.Loss.Parts
	penalised := s.Penalty != &noPenalty
	parts.Field = s.Field
	parts.Smooth = parts.Smooth || s.Smooth != nil
	parts.Proximal = parts.Proximal || s.Proximal != nil || penalised
	parts.Subtracted = parts.Subtracted || s.Subtracted != nil || s.Penalty.concave || s.Has(Trim)
	parts.Constraints = parts.Constraints*s.members + len(s.Constraints)
	parts.Nonconvex = s.FitMissing
	parts.Gaps = s.HasGaps()
	parts.Reweights = parts.Reweights || parts.Gaps && !parts.Sparse
	parts.KnownLipschitz = parts.KnownLipschitz && !s.hasUserTerms() && !parts.Nonconvex
	parts.KnownHessian = parts.KnownHessian && !s.hasUserTerms() && !penalised
	parts.Reweights = parts.Reweights && !s.hasUserTerms() && (!penalised || s.Penalty.new(s.Values).solveGauss != nil)
	return parts
}

func (s *Spec) hasUserTerms() bool {
	return s.Smooth != nil || s.Subtracted != nil || s.Proximal != nil || len(s.Constraints) > 0
}

// acquireData returns a workspace for an item's samples or members.
func (s *Spec) acquireData() *geom.Workspace {
	if s.signals != nil {
		return geom.AcquireForData(s.Backend, s.N, tile.Signals)
	}
	if s.Loss.Item == Group {
		return geom.AcquireForData(s.Backend, s.N, tile.Tridiagonal)
	}
	return geom.AcquireForData(s.Backend, s.N, tile.General)
}
