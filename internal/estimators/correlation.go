package estimators

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
)

// Correlate scales a finite, row-major covariance to a diagonal of exactly 1. It fails if a
// channel is flat.
func Correlate(w *geom.Workspace, s []float64) geom.Verdict {
	defer w.Rewind(w.Mark())
	n := w.N
	gains := w.New(1, w.PanelsFor(n), 1).Data[:n]
	for i := range gains {
		if s[i*(n+1)] < smallestNormal {
			return geom.NotPositive
		}
		gains[i], s[i*(n+1)] = 1/math.Sqrt(s[i*(n+1)]), 1
		for j := range i {
			r := min(max(s[i*n+j]*gains[i]*gains[j], -1), 1)
			s[i*n+j], s[j*n+i] = r, r
		}
	}
	return geom.Sound
}
