package iterate

import "github.com/spdopt/spdopt/internal/param"

// pg tries the Barzilai-Borwein step, and shrinks it until F falls by decrease/(2α)·d²
// (Bento and Santiago, Algorithm 1).
type pg struct{ step, shrink, decrease, minStep, maxStep float64 }

var (
	pgDefaults = pg{step: 1, shrink: 0.5, decrease: 1e-4, minStep: 1e-12, maxStep: 1e12}
	minStep    = &param.Parameter{Field: "MinStep"}
)

var pgSolver = Solver{
	Owner: param.Owner{Name: "pg", Uses: []param.Use{
		{Parameter: step, Default: pgDefaults.step},
		{Parameter: shrink, Default: pgDefaults.shrink, Within: param.Fraction},
		{Parameter: decrease, Default: pgDefaults.decrease, Within: param.Fraction},
		{Parameter: minStep, Default: pgDefaults.minStep},
		{Parameter: maxStep, Default: pgDefaults.maxStep},
	}},
	check: func(c *param.Checker, _ Structure) {
		low, high := c.Number(minStep), c.Number(maxStep)
		if low > high {
			c.Fail("MinStep %g is above MaxStep %g", low, high)
		}
	},
	new: func(e *engine) method {
		s := e.settings
		p := pg{
			step:     s.Number(step),
			shrink:   s.Number(shrink),
			decrease: s.Number(decrease),
			minStep:  s.Number(minStep),
			maxStep:  s.Number(maxStep),
		}
		return newDescent(e, p.rule())
	},
}

// defaultRule is that of pg with no parameter given.
var defaultRule = pgDefaults.rule()

func (p pg) rule() rule {
	bounded := func(length float64) float64 { return min(max(length, p.minStep), p.maxStep) }
	return rule{
		first: startWith(bounded(p.step)), shrink: p.shrink,
		accept: func(t *trialStep) bool { return t.fallsBy(p.decrease / 2) },
		next: func(t *trialStep, _ float64, iteration int) float64 {
			return bounded(valleyLength(t, barzilaiBorwein(t), iteration))
		},
	}
}

// barzilaiBorwein returns the reciprocal of the mean curvature along the last step. If that curvature is
// not positive, it returns a longer step than the last.
func barzilaiBorwein(t *trialStep) float64 {
	if t.curvature > 0 {
		return t.distance * t.distance / t.curvature
	}
	return 4 * t.length
}
