package problems

import (
	"github.com/spdopt/spdopt/spd"
)

// Problem is what to minimise for each item. The zero value gives a regularised
// covariance. A field left at zero takes its default, and setting one that the
// loss and the penalty do not use is an error.
type Problem struct {
	Loss    Loss
	Penalty Penalty
	Target  Target

	// Lambda weighs the penalty; by default 0.1. In TraceDC it is 0.5 by default,
	// in LogDetDist 1, and in Broadcast, where it must exceed 1, it is 2. Zero
	// means the default: for no penalty, set Penalty to [None].
	Lambda float64
	// AutoLambda chooses the penalty's Lambda for each item, by cross-validation over
	// contiguous folds of its samples or members. For signals the defaults are then
	// [JointCenter] and the target [MAD].
	AutoLambda bool
	// Nu is Student's degrees of freedom; by default 5.
	Nu float64
	// Gamma is the reach of MCP; by default 3.
	Gamma float64
	// Trim is how many terms TrimmedMean leaves out; by default a tenth of the
	// group, rounded up. MCD by default keeps ⌈(T + n + 1)/2⌉ of T samples, or all if that is more.
	Trim int
	// Radius is that of Ball or of Feasible; by default 1.
	Radius float64
	// Lo and Hi are the bounds of Box. One left at zero does not bind, but if both
	// are, they are 0.1 and 10.
	Lo, Hi float64
	// Cond is the cap of the penalty Cond; by default 100.
	Cond float64

	// Sampling says how to read signals. Setting it makes Gauss read a square item
	// as a signal. FitMissing is the exception: it leaves that alone, and serves groups too.
	Sampling spd.Sampling
	// Center says what is subtracted from a signal; empty means [MeanCenter].
	Center Center

	// SkipBad makes a group leave out its bad members. One of weight zero always is.
	SkipBad bool
	// Precision makes [GraphicalLasso] give the inverse, with its exact zeros.
	Precision bool
	// Standardize makes [GraphicalLasso] solve on the correlations and scale the result back, so
	// that its λ has no units.
	Standardize bool

	// These arrays hold one item for the whole batch, or broadcast to it.
	// TargetMatrix is the penalty's P. Weights has a last axis of K; they are
	// scaled to sum to 1, and equal by default. Start is the first iterate; by
	// default the best that the loss knows.
	TargetMatrix, Weights, Start spd.Array
	// LambdaMatrix gives [GraphicalLasso] a λ for each pair of channels, in place of Lambda, and
	// broadcasts likewise. It is symmetric, finite and not negative. A zero leaves its pair without
	// a penalty. The diagonal has no effect, since that of Θ is never penalised.
	LambdaMatrix spd.Array

	// Smooth is added to the loss, and Subtracted, which must be geodesically
	// convex, is taken from it.
	Smooth, Subtracted *Term
	// Proximal is added through its proximal map. It takes the place of a penalty.
	Proximal *Proximal
	// Constraints are geodesically convex functions that must not exceed zero.
	Constraints []Term
}
