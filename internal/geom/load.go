package geom

import (
	"math"
	"sync"

	"github.com/spdopt/spdopt/internal/tile"
)

const (
	// InputRounding is the asymmetry, relative to the largest element, and the negative
	// eigenvalue, at unit diagonal, that storage in single precision can explain.
	InputRounding = 1e-5
	// singleAsymmetry is what products in single precision can explain.
	singleAsymmetry = 1e-3
	// A repair dominates a channel if it adds this many times the channel's variance.
	dominanceRatio = 100
)

// Intake says how a call's input matrices are checked and repaired. The zero value repairs nothing.
type Intake struct {
	Field Field
	Floor float64
	// Single says that they were computed in single precision, which allows more asymmetry.
	Single bool
	// OnDominated, if not nil, is called with each channel that a floor or a shrinkage dominates.
	// Package spd reports those as SwampedChannel.
	OnDominated func(channel int)
}

// Asymmetry returns how far a matrix's triangles may differ, relative to its largest element.
func (how *Intake) Asymmetry() float64 {
	if how.Single {
		return singleAsymmetry
	}
	return InputRounding
}

// OncePerChannel wraps tell so that it is called at most once for each of n channels, and by one
// goroutine at a time.
func OncePerChannel(n int, tell func(channel int)) func(channel int) {
	var mutex sync.Mutex
	told := make([]bool, n)
	return func(channel int) {
		mutex.Lock()
		defer mutex.Unlock()
		if !told[channel] {
			told[channel] = true
			tell(channel)
		}
	}
}

// Dominates reports whether a channel's variance is negligible beside what a repair adds to it. A flat
// channel has no variance to lose, and is not counted.
func Dominates(added, variance float64) bool { return variance > 0 && added > dominanceRatio*variance }

// Load packs the row-major matrices at src[offsets[k]:], and screens them.
func (w *Workspace) Load(dst tile.Tile, src []float64, offsets []int, verdicts []Verdict, how Intake) {
	w.PackMatrices(how.Field, dst, src, offsets)
	w.Screen(dst, verdicts, how)
}

// Screen averages a's triangles, and applies the floor. A lane that is not finite or not
// symmetric is noted, and becomes the identity.
func (w *Workspace) Screen(a tile.Tile, verdicts []Verdict, how Intake) {
	defer w.Rewind(w.Mark())
	tolerance := how.Asymmetry()
	largest, skew := w.Scalars(), w.Scalars()
	w.Symmetrize(a, largest, skew)
	skews := skew.Data[:w.Count]
	for lane, size := range largest.Data[:len(skews)] {
		if skews[lane] <= tolerance*size {
			continue
		}
		if math.IsNaN(size) {
			verdicts[lane].Note(NotFinite)
		}
		verdicts[lane].Note(NotSymmetric)
		a.SetScaledIdentity(lane, 1)
	}
	if how.Floor != 0 {
		w.floor(a, how)
	}
}

// floor raises the eigenvalues of a that lie below the floor times the largest. It adds
// the difference to a, so a lane with no such eigenvalue is unchanged to the bit.
func (w *Workspace) floor(a tile.Tile, how Intake) {
	defer w.Rewind(w.Mark())
	values, vectors, lift, largest := w.Row(), w.Matrix(), w.Matrix(), w.Scalars()
	w.Eigen(values, vectors, a)
	w.FoldRow(tile.Max, largest, values)
	for lane, top := range largest.Data[:w.Count] {
		for i := range w.N {
			value := values.At(lane, 0, i)
			*value = max(how.Floor*top-*value, 0)
			if top <= 0 {
				*value = 0
			}
		}
	}
	w.Compose(lift, vectors, values)
	if how.OnDominated != nil {
		w.reportDominated(&a, &lift, how)
	}
	w.Map(tile.Add, a, a, lift)
}

// reportDominated reports each channel whose variance in a is negligible beside that in added.
func (w *Workspace) reportDominated(a, added *tile.Tile, how Intake) {
	for lane := range w.Count {
		for i := range w.N {
			if Dominates(*added.At(lane, i, i), *a.At(lane, i, i)) {
				how.OnDominated(i / how.Field.Parts())
			}
		}
	}
}
