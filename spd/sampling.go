package spd

import "github.com/spdopt/spdopt/internal/geom"

// inner returns the sampling in the form that package geom takes.
func (s *Sampling) inner(f geom.Field) geom.Sampling {
	how := geom.Sampling{
		Field: f, Layout: s.Layout, NoCenter: s.NoCenter, Window: s.Window, Hop: s.Hop, HalfLife: s.HalfLife,
		FitMissing: s.FitMissing,
	}
	if s.Weights != nil {
		how.SetWeights(s.Weights.Data, s.Weights.Shape, s.Weights.Complex)
	}
	return how
}
