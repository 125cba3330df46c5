package call

import (
	"github.com/spdopt/spdopt/internal/estimators"
	"github.com/spdopt/spdopt/spd"
)

// This file words what package screen finds in a signal.

const (
	heldChannel  = "a channel is held at one value, for a stretch or most of the time, so it looks quieter than it is"
	manyOutliers = "much of a channel is taken for outliers, so its variance is that of the quiet part"
)

// estimator returns the record of cov's estimator, or nil for any other call.
func (a Adviser) estimator() *estimators.Record {
	flag := a.call.Flags.Lookup("estimator")
	if flag == nil {
		return nil
	}
	return estimators.Find(flag.Value.String())
}

func (a Adviser) describeDropout() string {
	const dropout = "the signal drops out, with every channel at zero or held at one value"
	if record := a.estimator(); record != nil && record.Robust {
		return dropout + ", and those samples do not count"
	}
	return dropout + ", so the variances are wrong"
}

func (a Adviser) forDropout(*occurrences) []string {
	record := a.estimator()
	if record != nil && record.Robust {
		return nil
	}
	// Windows share their weights, so those cannot mark a stretch of the recording.
	takesWeights := (record == nil || record.Weights) && a.call.Sampling.Window == 0
	zeroWeights := when(takesWeights, "a 0 for each of those samples in "+a.voice.flag(sampleWeights.Name))
	return []string{a.autoEstimator(), zeroWeights, "cutting them out"}
}

// forHeldChannel offers to make a gap of the stretch, if the call can fit one.
func (a Adviser) forHeldChannel(*occurrences) []string {
	const mark = "marking the stretch as NaN"
	if a.call.Sampling.FitMissing {
		return []string{mark, "leaving the channel out"}
	}
	fit := a.offer(fitMissing)
	return []string{when(fit != "", mark+" with "+fit), "leaving the channel out"}
}

func (a Adviser) forManyOutliers(*occurrences) []string {
	plain := a.offer(change{"estimator", string(spd.SCM)})
	if a.call.Solves {
		plain = a.offer(change{"problem", "gauss"})
	}
	return []string{when(plain != "", plain+" if the loud samples are signal"), "estimating the two parts apart"}
}
