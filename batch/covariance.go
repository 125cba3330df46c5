package batch

import (
	"context"

	"github.com/spdopt/spdopt/internal/mcd"
	"github.com/spdopt/spdopt/spd"
)

// Covariance is [spd.Covariance] for every estimator, with those that need a solver. It hands the
// others to that function.
//
// With how.FitMissing, NaN in a real signal is a gap, and an item that has none gets the same result as without it.
// [spd.SCM] is the likeliest Gaussian covariance, and [spd.Unbiased] and [spd.Correlation] are scaled from that.
// They have the status of the problem gauss with no penalty, which has no solution if a channel is seen
// too seldom. [spd.Auto] stays positive definite. The other estimators refuse the setting.
//
// [spd.MCD] starts from a local minimum of the problem mcd. An item is [spd.NotPositive] if the samples that
// it keeps lie in a subspace, as they must if there are no more of them than channels. It takes no weights,
// floor or complex signals.
func Covariance(
	ctx context.Context, dst *spd.Array, signals spd.Array, estimator spd.Estimator, how spd.Sampling, opts *spd.Options,
) error {
	if estimator == spd.MCD {
		return mcd.Covariance(ctx, dst, signals, how, opts)
	}
	if how.FitMissing {
		return covarianceWithGaps(ctx, dst, signals, estimator, how, opts)
	}
	return spd.Covariance(ctx, dst, signals, estimator, how, opts)
}
