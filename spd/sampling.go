package spd

import "github.com/spdopt/spdopt/internal/geom"

func (s *Sampling) inner() geom.Sampling {
	how := geom.Sampling{Layout: s.Layout, NoCenter: s.NoCenter, Window: s.Window, Hop: s.Hop, HalfLife: s.HalfLife}
	if s.Weights != nil {
		how.SetWeights(s.Weights.Data, s.Weights.Shape)
	}
	return how
}
