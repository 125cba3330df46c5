package batch

import (
	"context"

	"github.com/spdopt/spdopt/spd"
)

// Covariance is [spd.Covariance] for every estimator, with those that need a solver. It hands the
// others to that function.
func Covariance(
	ctx context.Context, dst *spd.Array, signals spd.Array, estimator spd.Estimator, how spd.Sampling, opts *spd.Options,
) error {
	return spd.Covariance(ctx, dst, signals, estimator, how, opts)
}
