package batch

import (
	"context"

	"github.com/spdopt/spdopt/spd"
)

// Covariance is [spd.Covariance] for every estimator, with those that need a solver. It hands the
// others to that function.
//
// With how.FitMissing, NaN in a real signal is a gap, and an item that has none gets the same result as without it.
// [spd.SCM] is the likeliest Gaussian covariance, and [spd.Unbiased] and [spd.Correlation] are scaled from that.
// They have the status of the problem gauss with no penalty, which has no solution if a channel is seen
// too seldom. [spd.Auto] stays positive definite. The other estimators refuse the setting.
func Covariance(
	ctx context.Context, dst *spd.Array, signals spd.Array, estimator spd.Estimator, how spd.Sampling, opts *spd.Options,
) error {
	if how.FitMissing {
		return covarianceWithGaps(ctx, dst, signals, estimator, how, opts)
	}
	return spd.Covariance(ctx, dst, signals, estimator, how, opts)
}
