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
	settle: func(c *param.Checker, _ Structure) {
		if low, high := c.Number(minStep), c.Number(maxStep); low > high {
			c.Fail("MinStep %g is above MaxStep %g", low, high)
		}
	},
	new: func(e *engine) method {
		s := e.settings
		return newDescent(e, pg{s.Number(step), s.Number(shrink), s.Number(decrease), s.Number(minStep), s.Number(maxStep)}.rule())
	},
}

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

func barzilaiBorwein(t *trialStep) float64 {
	if t.curvature > 0 {
		return t.distance * t.distance / t.curvature
	}
	return 4 * t.length
}
