package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Logs, roots and exponentials first try Kernels.Evaluate, which needs no eigendecomposition.
// The lanes that it declines, or that it cannot serve within the promised accuracy, are done
// again by the general route.

// directSpread bounds the spread up to which Evaluate keeps a logarithm within 1e-8. It is
// above wideSpread because it is compared with an overestimate.
const directSpread = 1 << 24

// bounds is a lane of the row in which Evaluate describes a spectrum.
type bounds = [tile.BoundCount]float64

// direct sets dst = f(a) where it can, flags the other lanes, and counts them. If the spread
// passes tightSpread, doubt may flag a lane too; it may be nil.
func (w *Workspace) direct(f tile.Function, dst, a tile.Tile, doubt func(lane int, spectrum bounds) bool) (flagged int) {
	defer w.Rewind(w.Mark())
	spectrum, limit, tight := w.New(1, tile.BoundCount, w.Panels), float64(directSpread), w.tightSpread()
	switch f {
	case tile.Exponential:
		limit = tile.WidestExponential
	case tile.LogNorm:
		limit = tile.WidestSpread // doubtsDistance has the last word.
	}
	if w.hermitian != nil {
		w.hermitian.EvaluateHermitian(f, dst, spectrum, a, limit)
	} else {
		w.Evaluate(f, dst, spectrum, a, limit)
	}
	clear(w.flagged)
	for first, at := 0, 0; first < w.Count; first, at = first+w.Width, at+spectrum.PanelStep {
		for k, spread := range spectrum.Data[at:][:min(w.Width, w.Count-first)] {
			lane := first + k
			w.Noise[lane] = spread
			if spread <= tight || w.Skip[lane] {
				continue
			}
			var own bounds
			spectrum.Get(lane, own[:])
			if math.IsNaN(spread) || doubt != nil && doubt(lane, own) {
				w.flagged[lane] = true
				flagged++
			}
		}
	}
	return flagged
}

// route is a computation on up to three operands. Those that it does not take are zero Tiles.
type route func(dst tile.Tile, in [3]tile.Tile, verdicts []Verdict)

// redo sets the flagged lanes of dst by the given route. If they are few it gathers them first,
// so that they cost no more than their number. verdicts may be nil.
func (w *Workspace) redo(flagged int, dst tile.Tile, in [3]tile.Tile, verdicts []Verdict, general route) {
	if flagged == w.Count {
		general(dst, in, verdicts)
	} else if flagged > 0 {
		w.redoSome(dst, in, verdicts, general)
	}
}

func (w *Workspace) redoSome(dst tile.Tile, in [3]tile.Tile, verdicts []Verdict, general route) {
	defer w.Rewind(w.Mark())
	var skip [tile.MaxLanes]bool
	var noise [tile.MaxLanes]float64
	lanes, count, found := w.gathered[:0], w.Count, w.gatheredVerdicts
	for lane, flagged := range w.flagged[:count] {
		if flagged {
			lanes = append(lanes, lane)
		}
	}
	copy(skip[:], w.Skip)
	copy(noise[:], w.Noise)
	clear(w.Skip)
	clear(found)
	// Gathering costs about a third of the work that it can save.
	gather := 3*w.PanelsFor(len(lanes)) <= 2*w.PanelsFor(count)
	if gather {
		w.Use(len(lanes))
	} else {
		for lane, flagged := range w.flagged[:count] {
			w.Skip[lane] = !flagged
		}
	}
	for k, src := range in {
		if src.Data == nil || !gather {
			break
		}
		in[k] = w.Matrix()
		for to := range w.PanelsFor(w.Count) * w.Width {
			in[k].CopyLane(to, &src, lanes[min(to, len(lanes)-1)])
		}
	}
	out := w.New(dst.Rows, dst.Cols, w.Panels)
	general(out, in, found)
	for from, lane := range lanes {
		if !gather {
			from = lane
		}
		dst.CopyLane(lane, &out, from)
		noise[lane] = w.Noise[from]
		if verdicts != nil {
			verdicts[lane].Note(found[from])
		}
	}
	copy(w.Skip, skip[:])
	copy(w.Noise, noise[:])
	w.Use(count)
}

// doubtsLog reports whether a matrix could be one for which 1e-12 is promised.
func doubtsLog(_ int, spectrum bounds) bool {
	return spectrum[tile.LeastSpread] < 1.01*wellConditioned
}

// doubtsDistance reports whether a distance between the points with factors a and b could be off
// by more than may be promised for them. An error δ in the reduced matrix moves the log u of
// its eigenvalue λ by δ/λ, and the distance by u/distance times that.
func (w *Workspace) doubtsDistance(distance float64, a, b *tile.Tile, lane int, spectrum bounds) bool {
	const mostTotalSpread = 2500
	spread, top := spectrum[tile.Spread], spectrum[tile.Top]
	share := min(1, math.Log(max(top, spread/top))/distance)
	if share*spread > directSpread {
		return true
	}
	if share*spread <= w.tightSpread() && share*spectrum[tile.TotalSpread] <= mostTotalSpread {
		return false
	}
	return spectrum[tile.LeastSpread] < 1.01*wellConditioned*wellConditioned &&
		w.leastCondition(a, lane) < 1.01*wellConditioned && w.leastCondition(b, lane) < 1.01*wellConditioned
}

// leastCondition returns a lower bound on the condition number of l·lᵀ. The squared norm of a
// column of l lies below the largest eigenvalue, and that of a row of l⁻¹ below the inverse of
// the smallest.
func (w *Workspace) leastCondition(l *tile.Tile, lane int) float64 {
	data, n := l.Data[l.Origin(lane):], w.N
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
		column, inverse = column+own[0]*own[0], inverse+x*x
	}
	return column * inverse
}
