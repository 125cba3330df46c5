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
	Field: "Center", Flag: "center", Help: "what is subtracted from a signal (default mean)",
	Choices: []string{MeanCenter, MedianCenter, JointCenter},
}}

// movesCenter reports whether the centre depends on X.
func (s *Spec) movesCenter() bool { return s.Center == JointCenter && s.Loss.Item == Signal }

// stageSignal is stageSamples for a loss that needs only the covariance. signal is scratch.
func (o *Objective) stageSignal(s *staging, lane int, signal tile.Tile) {
	defer o.data.Rewind(o.data.Mark())
	o.stageSamples(s, lane, signal, o.data.New(1, signal.Cols, 1))
}

// stageSamples loads a staged item into signal and weights, as LoadSamples does. It sets the item's
// lane of s.scatter to its covariance, and that of s.madVariances if the target needs them.
func (o *Objective) stageSamples(s *staging, lane int, signal, weights tile.Tile) geom.Samples {
	d := o.data
	d.Use(1)
	loaded := d.LoadSamples(signal, weights, o.signals, s.first+lane)
	// No centre gives a lower rank than the mean, and a joint one gives the same.
	d.ScatterOf(s.scatter.Lane(lane), &loaded, o.movesCenter())
	if o.Target == MADTarget {
		o.stageMADVariances(s, lane, &loaded)
	}
	return loaded
}

// stageMADVariances sets a lane of s.madVariances. The two parts of a complex channel both get the
// sum of their variances.
func (o *Objective) stageMADVariances(s *staging, lane int, loaded *geom.Samples) {
	parts := o.Field.Parts()
	for first := 0; first < o.N; first += parts {
		variance := 0.0
		for part := range parts {
			_, spread := o.data.MedianAndSpread(loaded, first+part)
			variance += spread * spread
		}
		for part := range parts {
			*s.madVariances.At(lane, 0, first+part) = variance
		}
	}
}

// screenScatters checks the covariances of stageSamples, once every lane has one. It first gives
// those of complex signals the structure of a real form.
func (o *Objective) screenScatters(s *staging, how geom.Intake) {
	if o.Field == geom.Complex {
		o.w.Circularise(s.scatter)
	}
	o.w.Screen(s.scatter, s.verdicts, how)
}
