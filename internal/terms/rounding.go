package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// judgesRounding reports whether to warn of input matrices that are singular in single precision.
func (o *Objective) judgesRounding() bool {
	return o.Intake.Single && o.Warn != nil && o.TakesMatrices()
}

// warnOfRoundedFactors warns of the staged items for which l is the factor of such a matrix.
func (o *Objective) warnOfRoundedFactors(l, growth tile.Tile) {
	if !o.judgesRounding() {
		return
	}
	var rounded [tile.MaxLanes]bool
	o.w.NoteRoundedFactor(rounded[:], l, growth)
	for lane, verdict := range o.staging.verdicts[:o.w.Count] {
		if rounded[lane] && verdict == geom.Sound {
			o.Warn(spd.Warning{Cause: spd.SingularInFloat32, Item: o.staging.first + lane, Index: -1})
		}
	}
}

// roundedFrom returns the marks of the members from first on, or nil if none are kept.
func (g *group) roundedFrom(first int) []bool {
	if g.rounded == nil {
		return nil
	}
	return g.rounded[first:]
}

// warnOfRounding warns of the marked members among those last loaded, unless they are bad.
func (g *group) warnOfRounding() {
	if g.rounded == nil || g.Context.Err() != nil {
		return
	}
	for k, rounded := range g.rounded[:g.count] {
		if rounded && g.verdicts[k] == geom.Sound {
			g.Warn(spd.Warning{Cause: spd.SingularInFloat32, Item: g.item, Index: g.place(k)})
		}
	}
}
