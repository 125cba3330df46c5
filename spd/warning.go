package spd

import "github.com/spdopt/spdopt/internal/screen"

// Warning says that a result is as documented, but probably not what was meant. It changes no
// value and no status.
type Warning struct {
	Cause Cause
	// Item is the item's index in row-major order, or −1 if the warning is of them all.
	Item int
	// Index is the channel, the member or the sample concerned, or −1.
	Index int
}

// Cause is the reason for a [Warning], in words.
type Cause string

// The causes.
const (
	// FewSamples is a signal with too few samples for the estimator in use.
	FewSamples Cause = "too few samples for the channels"
	// MovedCenter and MovedTarget are outliers that reach a robust estimate through a
	// channel's mean, or through its variance in the target.
	MovedCenter Cause = "outliers have moved the centre"
	MovedTarget Cause = "outliers have moved the target"
	// LargeLambda is a graphical lasso that leaves correlated channels without edges, because λ is
	// above any covariance that their variances allow. Index is −1 if the channels are of like sizes
	// and none has an edge.
	LargeLambda Cause = "the penalty is far above the covariances, so correlated channels get no edges"
	// SmallLambda is a graphical lasso whose λ is negligible in the units of the covariances.
	SmallLambda Cause = "the penalty is far below the covariances, so it removes hardly any edges"
	// GuessedLambda is an item that has a solution though none of its folds has. Its λ is the guess
	// at which cross-validation starts.
	GuessedLambda Cause = "no fold could be fitted, so the penalty's weight is a guess from the item's size"
	// BadMember is a matrix that keeps its group from having a result, and SkippedMember one
	// that was left out instead.
	BadMember     Cause = "a member of the group is bad"
	SkippedMember Cause = "a bad member was left out"
	// UnpairedChannel is a channel that [Sampling.FitMissing] never sees together with some other: in no
	// sample, or in no member of a group. Each of the two is warned of.
	UnpairedChannel Cause = "some channels are never seen together, so the data do not determine their covariance"
	// SingularInFloat32 is a matrix that must be positive definite, and is so by no more than
	// rounding to single precision can explain. It needs [Options.Float32]. The warning's Index is
	// that of a member of a group or a [Set], or −1.
	SingularInFloat32 Cause = "a matrix is singular in single precision"
	// SwampedChannel is a channel to which a floor, [LedoitWolf] or [OAS] added over 100 times its
	// variance, in some item. The warning's Item is −1.
	SwampedChannel Cause = "a repair has swamped a channel of small variance"
)

// The causes that lie in a damaged signal. A stretch has at least 8 samples, and a 32nd of the signal's
// weight or that of 64 samples.
const (
	// Dropout is a stretch in which every channel keeps its value. To a robust estimator it is also
	// samples that are zero in every channel, if they have 15% of the weight. The Index is the first
	// such sample.
	Dropout Cause = screen.Dropout
	// HeldChannel keeps one value for a stretch, or from one sample to the next 60% of the time.
	HeldChannel Cause = screen.HeldChannel
	// CopiedChannel is an earlier channel, but for a gain and an offset. Only robust estimators warn of it.
	CopiedChannel Cause = screen.CopiedChannel
	// ManyOutliers is a channel to which a robust estimator gives so small a variance that a sixth of
	// its samples are over four deviations from the median, or a fifth over 2.5, if that holds of most channels.
	ManyOutliers Cause = screen.ManyOutliers
	// UnsteadyChannel changes in level or in spread far more than the others do, in a long signal for
	// which cross-validation has chosen a λ of 0.5 or more.
	UnsteadyChannel Cause = screen.UnsteadyChannel
)
