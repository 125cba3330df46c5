package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// The centres of a signal.
const (
	MeanCenter   = "mean"
	MedianCenter = "median"
	JointCenter  = "joint"
)

var centering = param.Use{Parameter: &param.Parameter{
	Field: "Center", Flag: "center", Help: "what is subtracted from a signal (default mean)", Choices: []string{MeanCenter, MedianCenter, JointCenter},
}}

// movesCenter reports whether the centre depends on X.
func (s *Spec) movesCenter() bool { return s.Center == JointCenter && s.Loss.Item == Signal }

// stageSignal is stageSamples for a loss that needs only the covariance. signal is scratch.
func (o *Objective) stageSignal(s *staging, lane int, signal tile.Tile) {
	defer o.data.Rewind(o.data.Mark())
	o.stageSamples(s, lane, signal, o.data.New(1, signal.Cols, 1))
}

// stageSamples loads a staged item as LoadSamples does, its covariance into s.center, and what its
// target needs.
func (o *Objective) stageSamples(s *staging, lane int, signal, weights tile.Tile) geom.Samples {
	d := o.data
	d.Use(1)
	loaded := d.LoadSamples(signal, weights, o.signals, s.first+lane)
	// No centre gives a lower rank than the mean, and a joint one gives the same.
	d.ScatterOf(s.center.Lane(lane), &loaded, o.movesCenter())
	if o.Target == MADTarget {
		for first, parts := 0, o.Field.Parts(); first < o.N; first += parts {
			variance := 0.0
			for part := range parts {
				_, spread := d.MedianAndSpread(&loaded, first+part)
				variance += spread * spread
			}
			for part := range parts {
				*s.spreads.At(lane, 0, first+part) = variance
			}
		}
	}
	return loaded
}

// screenScatters completes the covariances of stageSamples, once every lane has one.
func (o *Objective) screenScatters(s *staging, how geom.Intake) {
	if o.Field == geom.Complex {
		o.w.Circularise(s.center)
	}
	o.w.Screen(s.center, s.verdicts, how)
}
