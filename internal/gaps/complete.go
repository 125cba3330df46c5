package gaps

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// Let a sample x have the mean zero and the covariance X, and let K = X⁻¹. Given its observed part xₒ, its
// missing part has the covariance C = Kₘₘ⁻¹ and the mean −C·Kₘₒ·xₒ. The sample that is completed with that
// mean has x̂ᵀKx̂ = xₒᵀXₒₒ⁻¹xₒ, and logdet Xₒₒ = logdet X − logdet C. So a run needs one factorisation, whose
// order is the number of its gaps.

// longRun is the number of samples from which a run is completed by a product of tiles.
const longRun = 8

// conditioning is scratch for one run.
type conditioning struct {
	factor, covariance, regression, sample, pulls []float64
}

// Complete puts their conditional means in the gaps of a centred signal, given the row-major precision X⁻¹.
// It sets the row-major conditional to the weighted mean of the gaps' conditional covariances, so the expected
// scatter is that of the completed samples plus conditional. It returns the weighted mean of
// logdet Xₒₒ − logdet X, which is not finite if the precision is not positive definite.
//
// visit may be nil. It hears of each run that has gaps, by its index, with the covariance of those, for [Run.Add].
func (s *Signal) Complete(
	w *geom.Workspace, precision, conditional []float64, visit func(run int, covariance []float64),
) (logDet float64) {
	clear(conditional)
	for k := range s.Runs {
		run := &s.Runs[k]
		if len(run.Missing) == 0 {
			continue
		}
		share := run.Weight / float64(s.Count)
		logDet += share * s.invert(precision, w.N, run.Missing)
		if run.To-run.From < longRun {
			s.completeEach(run, precision, w.N)
		} else {
			s.completeTogether(w, run, precision)
		}
		run.Add(conditional, w.N, share, s.covariance)
		if visit != nil {
			visit(k, s.covariance)
		}
	}
	return logDet
}

// Add adds a multiple of the covariance of the run's gaps to their rows and columns of a matrix of order n.
func (r *Run) Add(dst []float64, n int, multiple float64, covariance []float64) {
	m := len(r.Missing)
	for a, i := range r.Missing {
		row, from := dst[i*n:][:n], covariance[a*m:][:m]
		for b, j := range r.Missing {
			row[j] += multiple * from[b]
		}
	}
}

// invert sets c.covariance to the inverse of the missing channels' block of the precision, and returns
// that block's log-determinant.
func (c *conditioning) invert(precision []float64, n int, missing []int) (logDet float64) {
	m := len(missing)
	c.factor, c.covariance = resize(c.factor, m*m), resize(c.covariance, m*m)
	l := c.factor
	for a, i := range missing {
		for b, j := range missing[:a+1] {
			l[a*m+b] = precision[i*n+j]
		}
	}
	logDet = Cholesky(l, m)
	// Row a of L⁻ᵀ goes on and above the diagonal. It needs only the later rows of L.
	for a := range m {
		row := l[a*m:][:m]
		row[a] = 1 / row[a]
		for b := a + 1; b < m; b++ {
			row[b] = -dot(l[b*m+a:b*m+b], row[a:b]) / l[b*m+b]
		}
	}
	for a := range m {
		for b := range a + 1 {
			x := dot(l[a*m+a:(a+1)*m], l[b*m+a:(b+1)*m])
			c.covariance[a*m+b], c.covariance[b*m+a] = x, x
		}
	}
	return logDet
}

// Cholesky replaces the lower triangle of a row-major matrix of order n with its factor. It returns the
// log-determinant, which is not finite if the matrix is not positive definite.
func Cholesky(a []float64, n int) (logDet float64) {
	for i := range n {
		row := a[i*n:][:i+1]
		for j := range i {
			row[j] = (row[j] - dot(row[:j], a[j*n:][:j])) / a[j*n+j]
		}
		pivot := row[i] - dot(row[:i], row[:i])
		row[i] = math.Sqrt(pivot)
		logDet += math.Log(pivot)
	}
	return logDet
}

// completeEach fills a run's gaps, a sample at a time.
func (s *Signal) completeEach(run *Run, precision []float64, n int) {
	m, data, step := len(run.Missing), s.Signal.Data, s.Signal.RowStep
	s.sample, s.pulls = resize(s.sample, n), resize(s.pulls, m)
	for t := run.From; t < run.To; t++ {
		for i := range s.sample {
			s.sample[i] = data[i*step+t]
		}
		for _, i := range run.Missing {
			s.sample[i] = 0
		}
		for a, i := range run.Missing {
			s.pulls[a] = dot(precision[i*n:][:n], s.sample)
		}
		for a, i := range run.Missing {
			data[i*step+t] = -dot(s.covariance[a*m:][:m], s.pulls)
		}
	}
}

// completeTogether fills a run's gaps by their regression on the observed channels.
func (s *Signal) completeTogether(w *geom.Workspace, run *Run, precision []float64) {
	defer w.Rewind(w.Mark())
	n, m := w.N, len(run.Missing)
	s.regression = resize(s.regression, m*n)
	clear(s.regression)
	for a, i := range run.Missing {
		row := s.regression[a*n:][:n]
		for b, j := range run.Missing {
			floats.AddScaled(row, -s.covariance[a*m+b], precision[j*n:][:n])
		}
		for _, j := range run.Missing {
			row[j] = 0
		}
		// An earlier completion may have overflowed.
		clear(s.Channel(i)[run.From:run.To])
	}
	regression := tile.Tile{Data: s.regression, Rows: m, Cols: n, RowStep: n, ColStep: 1, Shared: true}
	step := w.BlockCols(s.Signal.Cols)
	means := w.New(n, step, 1)
	for col, end := run.From/w.Width, w.PanelsFor(run.To); col < end; col += step {
		cols, first := min(step, end-col), col*w.Width
		w.Mul(means.Block(0, 0, m, cols), regression, s.Signal.Block(0, col, n, cols), tile.Dense)
		from, to := max(run.From, first), min(run.To, first+cols*w.Width)
		for a, i := range run.Missing {
			copy(s.Channel(i)[from:to], means.Data[a*means.RowStep+from-first:])
		}
	}
}

// dot spares short vectors the cost of a call to assembly.
func dot(x, y []float64) (sum float64) {
	if len(x) >= 12 {
		return floats.Dot(x, y)
	}
	y = y[:len(x)]
	for k := range x {
		sum += x[k] * y[k]
	}
	return sum
}

func resize(s []float64, length int) []float64 {
	if cap(s) < length {
		return make([]float64, length)
	}
	return s[:length]
}
