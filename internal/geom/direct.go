package geom

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// Logs, roots and exponentials first take the direct route, Kernels.Evaluate, which needs no
// eigendecomposition. The lanes that it declines, or that it cannot serve within the accuracy that
// package spd promises, fall back on the general route.

// directSpread bounds the spread up to which Evaluate keeps a logarithm within 1e-8. It is
// above wideSpread because it is compared with an overestimate.
const directSpread = 1 << 24

// bounds is a lane of the row in which Evaluate describes a spectrum.
type bounds = [tile.BoundCount]float64

// accuracyTest reports whether a lane's result from Evaluate may be less accurate than is needed.
type accuracyTest func(lane int, spectrum bounds) bool

// direct sets dst = f(a) where Evaluate can, flags the other lanes, and counts them. Unless tooCoarse
// is nil, it is asked about each lane whose spread passes tightSpread, and may have that flagged too.
func (w *Workspace) direct(f tile.Function, dst, a tile.Tile, tooCoarse accuracyTest) (flagged int) {
	defer w.Rewind(w.Mark())
	spectrum := w.New(1, tile.BoundCount, w.Panels)
	limit := float64(directSpread)
	switch f {
	case tile.Exponential:
		limit = tile.WidestExponential
	case tile.LogNorm:
		limit = tile.WidestSpread // distanceTooCoarse applies a sharper test
	}
	if f != tile.Exponential && w.surelyBeyond(limit, a) {
		for lane := range w.Count {
			w.flagged[lane], w.Noise[lane] = !w.Skip[lane], math.NaN()
			if w.flagged[lane] {
				flagged++
			}
		}
		return flagged
	}
	if w.hermitian != nil {
		w.hermitian.EvaluateHermitian(f, dst, spectrum, a, limit)
	} else {
		w.Evaluate(f, dst, spectrum, a, limit)
	}
	clear(w.flagged)
	tight := w.tightSpread()
	for first, at := 0, 0; first < w.Count; first, at = first+w.Width, at+spectrum.PanelStep {
		// The spreads are the first vector of each panel.
		for k, spread := range spectrum.Data[at:][:min(w.Width, w.Count-first)] {
			lane := first + k
			w.Noise[lane] = spread
			if spread <= tight || w.Skip[lane] {
				continue
			}
			var own bounds
			spectrum.Get(lane, own[:])
			declined := math.IsNaN(spread)
			if declined || tooCoarse != nil && tooCoarse(lane, own) {
				w.flagged[lane] = true
				flagged++
			}
		}
	}
	return flagged
}

// surelyBeyond reports whether the diagonal alone shows that Evaluate would decline every lane. It looks at
// the first lane first, so that ordinary data pays almost nothing.
func (w *Workspace) surelyBeyond(limit float64, a tile.Tile) bool {
	if w.N < warmFrom {
		return false
	}
	limit *= 2 // for rounding
	diagonal, own := a.Diagonal(), w.numbers[:w.N]
	for lane := range w.Count {
		diagonal.Get(lane, own)
		if !(slices.Max(own) > limit*slices.Min(own)) {
			return false
		}
	}
	return true
}

// inputs are the operands of a route. Those that it does not take are zero Tiles, and come last.
type inputs = [3]tile.Tile

// route is one way to compute a result. It must read its operands from in, since their lanes may
// have been moved.
type route func(dst tile.Tile, in inputs, verdicts []Verdict)

// fallBack sets the flagged lanes of dst by the given route, and leaves the others alone. flagged is
// their number. verdicts may be nil.
func (w *Workspace) fallBack(flagged int, dst tile.Tile, in inputs, verdicts []Verdict, general route) {
	if flagged == w.Count {
		general(dst, in, verdicts)
	} else if flagged > 0 {
		w.fallBackSome(dst, in, verdicts, general)
	}
}

// fallBackSome is fallBack when only some lanes are flagged. If they are few it gathers them into
// the first panels, so that they cost no more than their number. Otherwise it runs the route on the
// whole tile, with the other lanes marked in Skip.
func (w *Workspace) fallBackSome(dst tile.Tile, in inputs, verdicts []Verdict, general route) {
	defer w.Rewind(w.Mark())
	count := w.Count
	lanes := w.gathered[:0]
	for lane, flagged := range w.flagged[:count] {
		if flagged {
			lanes = append(lanes, lane)
		}
	}
	var savedSkip [tile.MaxLanes]bool
	var savedNoise [tile.MaxLanes]float64
	copy(savedSkip[:], w.Skip)
	copy(savedNoise[:], w.Noise)
	clear(w.Skip)
	found := w.gatheredVerdicts
	clear(found)

	// Gathering costs about a third of the work that it can save.
	gather := 3*w.PanelsFor(len(lanes)) <= 2*w.PanelsFor(count)
	if gather {
		w.Use(len(lanes))
		for k, src := range in {
			if src.Data != nil {
				in[k] = w.gatherLanes(&src, lanes)
			}
		}
	} else {
		for lane, flagged := range w.flagged[:count] {
			w.Skip[lane] = !flagged
		}
	}
	out := w.New(dst.Rows, dst.Cols, w.Panels)
	general(out, in, found)
	for from, lane := range lanes {
		if !gather {
			from = lane
		}
		dst.CopyLane(lane, &out, from)
		savedNoise[lane] = w.Noise[from]
		if verdicts != nil {
			verdicts[lane].Note(found[from])
		}
	}
	copy(w.Skip, savedSkip[:])
	copy(w.Noise, savedNoise[:])
	w.Use(count)
}

// gatherLanes returns a new tile that starts with the given lanes of src. The last of them is
// repeated to fill its panel.
func (w *Workspace) gatherLanes(src *tile.Tile, lanes []int) tile.Tile {
	dst := w.Matrix()
	for to := range w.PanelsFor(len(lanes)) * w.Width {
		dst.CopyLane(to, src, lanes[min(to, len(lanes)-1)])
	}
	return dst
}

// logTooCoarse is the accuracyTest of a logarithm. Past tightSpread, Evaluate may miss 1e-12, so
// it reports whether the matrix could be one of the well-conditioned ones for which that is promised.
func logTooCoarse(_ int, spectrum bounds) bool {
	return spectrum[tile.LeastSpread] < conditionMargin*wellConditioned
}

// distanceTooCoarse is the accuracyTest of a distance between the points with factors a and b.
//
// An error δ in the reduced matrix moves the log u of its eigenvalue λ by δ/λ, and the distance by
// u/distance times that. So the spreads are first scaled by a bound on |u|/distance. The result is too
// coarse if it may then miss 1e-8, or if it may miss 1e-12 and both points could be well-conditioned.
func (w *Workspace) distanceTooCoarse(distance float64, a, b *tile.Tile, lane int, spectrum bounds) bool {
	// This is the limit on TotalSpread for 1e-12. In a large matrix the errors of single eigenvalues
	// average out, and the worst that was measured, on two clusters, is 0.3·ε times the scaled total.
	maxTotalSpread := 2500.0
	if w.N >= largeFrom {
		maxTotalSpread = 5000
	}
	spread, top := spectrum[tile.Spread], spectrum[tile.Top]
	share := min(1, math.Log(max(top, spread/top))/distance)
	if share*spread > directSpread {
		return true
	}
	if share*spread <= w.tightSpread() && share*spectrum[tile.TotalSpread] <= maxTotalSpread {
		return false
	}
	// The spread of a pair is at most the product of its condition numbers.
	const condition = conditionMargin * wellConditioned
	return spectrum[tile.LeastSpread] < condition*wellConditioned &&
		w.leastCondition(a, lane) < condition && w.leastCondition(b, lane) < condition
}

// leastCondition returns a lower bound on the condition number of l·lᵀ. The squared norm of a
// column of l lies below the largest eigenvalue, and that of a row of l⁻¹ below the inverse of
// the smallest. This takes the first column, and finds the last row by back substitution.
func (w *Workspace) leastCondition(l *tile.Tile, lane int) float64 {
	data := l.Data[l.Origin(lane):]
	n := w.N
	var column, inverse float64
	row := w.numbers[:n]
	clear(row)
	row[n-1] = 1
	for i := n - 1; i >= 0; i-- {
		own := data[i*l.RowStep:]
		x := row[i] / own[i*l.ColStep]
		for j := range row[:i] {
			row[j] -= x * own[j*l.ColStep]
		}
		column += own[0] * own[0]
		inverse += x * x
	}
	return column * inverse
}
