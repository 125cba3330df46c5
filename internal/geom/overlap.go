package geom

import (
	"context"
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// These bound the memory of an Overlap, in float64s. It also holds one window's samples.
const (
	maxPieceFloats = 1 << 17 // the samples of a piece, which must stay in the cache
	maxPartsFloats = 1 << 19 // the scatters of a window's pieces
	maxSpanFloats  = 1 << 18 // the hops between the windows that are loaded together
)

// Overlap finds the scatters of overlapping windows, and shares the work among them.
//
// A window is cut into pieces, each a whole number of hops long, and a shorter rest. The window that starts
// one piece later has all those pieces but one. So each window costs the scatter Sₖ of one new piece about its
// own mean mₖ, and a merge. With b samples in a piece, and the window's mean m, its scatter is
//
//	Σ Sₖ + b·Σ (mₖ − m)(mₖ − m)ᵀ + Σ (x − m)(x − m)ᵀ over the samples x of the rest.
//
// The cuts are measured from the window's own start, and no scatter is ever subtracted. So a window's bits depend on
// its own samples alone, wherever the array begins. A mean is kept relative to the first sample of its piece or
// window, so an offset costs no accuracy, and a flat channel stays exactly zero.
type Overlap struct {
	// Capacity is how many windows are worth giving to Each at once.
	Capacity int

	w       *Workspace
	signals *Signals
	// A window has so many pieces of that length, and the rest.
	pieces, length, rest int
	// stride is the float64s from one sample to the next: the channels, padded to whole cache lines.
	stride int

	// span holds the samples of the loaded windows, of which the first is the item spanItem.
	span     []float64
	spanItem int
	// previous is the item whose pieces are held, or −1.
	previous int
	// parts has the Sₖ at the offsets, and means has a row for each mₖ less its piece's first sample.
	parts, means []float64
	offsets      []int
	// shares has the weight of each piece, and of each sample of the rest, in the window's mean.
	shares []float64
	// centered and mean are scratch: rows of samples, and one row.
	centered, mean []float64
}

// pieceLength returns the length of piece that makes the windows cheapest, or 0 if they are better summed afresh.
// Nothing but the shape of a window and the hop may decide, or a window's bits would depend on its batch.
func pieceLength(n, window, hop int) (best int) {
	// Costs are in units of one sample's x·xᵀ. A piece's scatter is slower to fetch and add than that.
	const leastOrder, costOfPiece, costOfWindow, worthwhile = 16, 3, 30, 0.5
	if n < leastOrder || hop == 0 {
		return 0
	}
	least := worthwhile * float64(window)
	for length := hop; length <= window/2 && length*n <= maxPieceFloats; length += hop {
		pieces := window / length
		cost := float64(length + costOfPiece*pieces + window%length + costOfWindow)
		if cost < least && pieces*tile.PartFloats(n) <= maxPartsFloats {
			best, least = length, cost
		}
	}
	return best
}

// Reset prepares for up to so many windows at a time, with tiles of w, and reports whether the signals' windows
// overlap enough to gain by it. It needs a Close.
func (o *Overlap) Reset(w *Workspace, s *Signals, most int) bool {
	length := pieceLength(w.N, s.Samples, s.hop)
	if length == 0 || s.Weighted() || s.median {
		return false
	}
	*o = Overlap{
		w: w, signals: s, pieces: s.Samples / length, length: length, rest: s.Samples % length,
		stride: (w.N + tile.LineFloats - 1) / tile.LineFloats * tile.LineFloats, offsets: o.offsets[:0],
	}
	// Loading begins with whole windows, so it takes a span of several to gain.
	spanSamples := max(maxSpanFloats/o.stride, min(4*s.Samples, 4*maxSpanFloats/o.stride))
	o.Capacity = min(most, max(1, spanSamples/s.hop))
	floats := func(count int) []float64 { return w.New(1, w.PanelsFor(count), 1).Data[:count] }
	o.span = floats(((min(o.Capacity, s.windows)-1)*s.hop + s.Samples) * o.stride)
	o.parts = floats(o.pieces * tile.PartFloats(w.N))
	o.means = floats(o.pieces * o.stride)
	o.shares = floats((o.pieces + o.rest) * o.stride)
	o.centered = floats(max(length, o.pieces+o.rest) * o.stride)
	o.mean = floats(o.stride)
	for k := range o.pieces {
		o.offsets = append(o.offsets, k*tile.PartFloats(w.N))
	}
	for k := range o.shares {
		o.shares[k] = 1 / float64(s.Samples)
		if k < o.pieces*o.stride {
			o.shares[k] = float64(length) / float64(s.Samples)
		}
	}
	return true
}

// Close lets go of the signals and the workspace.
func (o *Overlap) Close() {
	if o.w != nil {
		*o = Overlap{offsets: o.offsets}
	}
}

// Each visits the items in [from, to), which are at most Capacity, until the context ends. visit may call Scatter
// for its item. The order is the one in which most pieces are shared.
func (o *Overlap) Each(ctx context.Context, from, to int, visit func(item int)) {
	apart := o.length / o.signals.hop
	for from < to {
		end := min(to, (from/o.signals.windows+1)*o.signals.windows)
		o.load(from, end)
		for first := from; first < min(from+apart, end) && ctx.Err() == nil; first++ {
			for item := first; item < end; item += apart {
				visit(item)
			}
		}
		from = end
	}
}

// load copies the samples of some windows of one signal into the span.
func (o *Overlap) load(from, to int) {
	o.spanItem, o.previous = from, -1
	src, n := o.signals.Item(from), o.w.N
	isComplex := o.signals.Field == Complex
	for t := range (to-from-1)*o.signals.hop + src.Samples {
		sample, data := o.span[t*o.stride:][:o.stride], src.Data[t*src.SampleStep:]
		clear(sample[n:])
		switch {
		case src.ChannelStep == o.signals.Field.Parts():
			copy(sample, data[:n])
		case isComplex:
			for i := range n / 2 {
				sample[2*i], sample[2*i+1] = data[i*src.ChannelStep], data[i*src.ChannelStep+1]
			}
		default:
			for i := range sample[:n] {
				sample[i] = data[i*src.ChannelStep]
			}
		}
	}
}

// Scatter sets the row-major dst to scale·Σ x·xᵀ over a window's samples, which are centred if the signals say so.
// It needs Use(1).
func (o *Overlap) Scatter(dst []float64, item int, scale float64) {
	window := o.span[(item-o.spanItem)*o.signals.hop*o.stride:]
	held := 0
	if o.previous >= 0 && (item-o.previous)*o.signals.hop == o.length {
		held = o.pieces - 1
		oldest := o.offsets[0]
		copy(o.offsets, o.offsets[1:])
		o.offsets[held] = oldest
		copy(o.means, o.means[o.stride:])
	}
	o.previous = item
	for k := held; k < o.pieces; k++ {
		o.sumPiece(k, window[k*o.length*o.stride:], dst)
	}
	samples := o.samples(window[o.pieces*o.length*o.stride:], o.rest)
	if o.signals.center {
		samples = o.deviations(window)
	}
	o.w.MergeScatters(dst, o.parts, o.offsets, samples, scale)
}

// sumPiece finds the scatter and the mean of the window's k-th piece, while dst and the next piece are fetched.
func (o *Overlap) sumPiece(k int, piece, dst []float64) {
	w, size := o.w, o.length*o.stride
	next := piece[size:min(2*size, len(piece))]
	if o.signals.center {
		w.CenterSamples(o.centered, o.means[k*o.stride:][:o.stride], piece[:size])
		piece = o.centered
	}
	w.PartialScatter(o.parts[o.offsets[k]:], o.samples(piece, o.length), [2][]float64{dst, next})
}

// deviations returns √b·(mₖ − m) for each piece of the window, and then x − m for each sample of the rest.
func (o *Overlap) deviations(window []float64) tile.Tile {
	w, count := o.w, o.pieces+o.rest
	origin, mean := o.rows(window, 1), o.rows(o.mean, 1)
	all, ofPieces := o.rows(o.centered, count), o.rows(o.centered, o.pieces)
	firstSamples := o.rows(window, o.pieces)
	firstSamples.RowStep *= o.length
	w.Map(tile.Sub, ofPieces, firstSamples, origin)
	w.Map(tile.Add, ofPieces, ofPieces, o.rows(o.means, o.pieces))
	if o.rest > 0 {
		rest := o.rows(window[o.pieces*o.length*o.stride:], o.rest)
		w.Map(tile.Sub, o.rows(o.centered[o.pieces*o.stride:], o.rest), rest, origin)
	}
	w.Reduce(tile.Dot, mean, all, o.rows(o.shares, count))
	w.Map(tile.Sub, all, all, mean)
	w.Scale(ofPieces, math.Sqrt(float64(o.length)), ofPieces)
	return o.samples(o.centered, count)
}

// rows views samples as a tile with neighbouring channels in the lanes, for elementwise kernels.
func (o *Overlap) rows(data []float64, count int) tile.Tile {
	return tile.Tile{Data: data, Rows: count, Cols: o.w.PanelsFor(o.stride), RowStep: o.stride, ColStep: o.w.Width}
}

// samples views samples as the scatters take them.
func (o *Overlap) samples(data []float64, count int) tile.Tile {
	return tile.Tile{Data: data, Rows: count, Cols: o.w.N, RowStep: o.stride, ColStep: 1}
}
