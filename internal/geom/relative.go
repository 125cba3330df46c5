package geom

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// For two points with the Cholesky factors a and b, the spectrum of A⁻¹·B is that of M = m·mᵀ, where
// m = a⁻¹·b. QL finds M's eigenvalues to ε times the largest, so their logs to ε times the spread.
//
// Balancing does better on a wide spectrum. It decomposes S = M/c − c·M⁻¹, with M⁻¹ = m⁻ᵀ·m⁻¹ formed
// from the triangular factor, so that the small eigenvalues come from the large ones of M⁻¹. S has
// M's eigenvectors. For an eigenvalue c·exp(u) of M it has s = 2·sinh u, which is increasing in u, so
// the log is recovered as log c + asinh(s/2). With c = √(tr M / tr M⁻¹), near the geometric middle of
// the spectrum, ‖S‖ is about the root of the spread. Since du/ds ≤ ½, the error in u is ε times that.
const (
	// Past this bound on the spread, even that could be off by 1e-8. Jacobi takes over, unless the
	// points' own condition explains the spread: see conditionExplains.
	widestBalanced = 1 << 42
	// Balancing may lose this many times ε·κ.
	balancedLoss = 16
	// Past this spread, balancing may leave no digit of an eigenvalue.
	widestExplained = 1e28
	// From this order on, a pair whose pivots show a wide spectrum is balanced without trying M first.
	predictFrom = 9
	// These are ratios for predictWide. The lower is for RelativeLogs, which must be good to 1e-12.
	wideRatio  = 1 << 10
	tightRatio = 32
)

// pair is two points with the factors a and b, m = a⁻¹·b, and the lower triangle of m·mᵀ. a may be shared.
// A lone matrix has only gram and its factor m.
type pair struct{ gram, m, a, b tile.Tile }

// pairOf completes a pair, with a new tile.
func (w *Workspace) pairOf(m, a, b tile.Tile) pair {
	gram := w.Matrix()
	w.LowerGram(gram, m, tile.LowerOperand)
	return pair{gram, m, a, b}
}

// Relative decomposes the point with factor b in the frame of the factor a: it
// is GramLogs of a⁻¹·b.
func (w *Workspace) Relative(logs, vectors, a, b tile.Tile) {
	defer w.Rewind(w.Mark())
	m := w.Matrix()
	w.Quotient(m, a, b)
	w.RelativeFrom(logs, vectors, m, a, b)
}

// Quotient sets dst = a⁻¹·b for lower triangular a and b.
func (w *Workspace) Quotient(dst, a, b tile.Tile) {
	w.Apply(tile.Copy, dst, b)
	w.Solve(a, dst, tile.LowerOperand)
}

// RelativeFrom is Relative for a caller who has m = a⁻¹·b. a may be shared.
func (w *Workspace) RelativeFrom(logs, vectors, m, a, b tile.Tile) {
	defer w.Rewind(w.Mark())
	w.relativeWithin(wideSpread, wideRatio, logs, vectors, w.pairOf(m, a, b))
}

// RelativeLogs is Relative without vectors, and good to 1e-12 for a pair of
// well-conditioned matrices, whose spectrum can still spread over 1e6.
func (w *Workspace) RelativeLogs(logs, a, b tile.Tile) {
	defer w.Rewind(w.Mark())
	m := w.Matrix()
	w.Quotient(m, a, b)
	w.relativeWithin(w.tightSpread(), tightRatio, logs, tile.Tile{}, w.pairOf(m, a, b))
}

// relativeWithin is RelativeFrom with its thresholds. The lanes that predictWide finds at the given
// ratio are balanced at once. The others decompose M, and are balanced afterwards if they pass the
// given spread. What is too wide even for balancing is rescued. It destroys the pair's gram.
func (w *Workspace) relativeWithin(spread, ratio float64, logs, vectors tile.Tile, p pair) {
	defer w.Rewind(w.Mark())
	gram, m, a, b := p.gram, p.m, p.a, p.b
	var predicted balancing
	if w.N >= predictFrom && w.predictWide(gram, m, ratio) {
		predicted = w.balance(&p, w.balanced, nil, 0, w.Count)
	}
	w.Eigen(logs, vectors, gram)
	flagged := w.flagWide(logs, spread, safeLow, safeHigh)
	if predicted.lanes == nil {
		w.Apply(tile.Log, logs, logs)
	} else {
		plain := w.Row()
		if !predicted.all {
			w.Apply(tile.Log, plain, logs)
		}
		w.unbalance(logs, &predicted)
		for lane, balanced := range w.balanced[:w.Count] {
			w.flagged[lane] = w.flagged[lane] && !balanced
			if !balanced && !predicted.all {
				logs.CopyLane(lane, &plain, lane)
			}
		}
	}
	if !flagged {
		return
	}
	w.inPanels(w.flagged, func(from, to int) { w.retryBalanced(logs, vectors, &p, nil, from, to) })
	for lane := range w.Count {
		w.graded[lane] = w.flagged[lane] && w.unitsDiffer(&a, &b, lane)
		w.flagged[lane] = w.flagged[lane] && !w.graded[lane]
	}
	w.inPanels(w.flagged, func(from, to int) { w.rescueFactor(w.coldPlan(), logs, vectors, m, from, to) })
	w.inPanels(w.graded, func(from, to int) { w.rescuePair(logs, vectors, a, b, from, to) })
}

// predictWide marks in w.balanced the lanes where a diagonal element of M exceeds the
// square of a pivot by the given ratio, which is a lower bound on the spread.
func (w *Workspace) predictWide(gram, m tile.Tile, ratio float64) (some bool) {
	defer w.Rewind(w.Mark())
	top, pivot := w.Scalars(), w.Scalars()
	w.FoldRow(tile.Max, top, gram.Diagonal())
	w.FoldRow(tile.Min, pivot, m.Diagonal())
	for lane, x := range pivot.Data[:w.Count] {
		w.balanced[lane] = top.Data[lane] > ratio*x*x && !w.Skip[lane]
		some = some || w.balanced[lane]
	}
	return some
}

// balancing records which of the lanes [from, to) balance changed. centre has each lane's c, and
// noise the factor by which it magnifies rounding errors. all says that the others are all skipped.
type balancing struct {
	lanes         []bool
	all           bool
	from, to      int
	centre, noise tile.Tile
}

// balance replaces the lower triangle of gram with M/c − c·M⁻¹ in the marked lanes, and unmarks
// those that are too wide for that. It works on the focused lanes, [from, to). middles gives each
// lane's c. If it is nil, c comes from the traces.
func (w *Workspace) balance(p *pair, lanes []bool, middles []float64, from, to int) balancing {
	b := balancing{lanes: lanes, all: true, from: from, to: to, centre: w.Scalars(), noise: w.Scalars()}
	for first := from; first < to; first += w.Width {
		w.Focus(first/w.Width, 1)
		w.balancePanel(&b, p, middles, first, min(first+w.Width, to))
	}
	w.Focus(from/w.Width, w.PanelsFor(to-from))
	return b
}

// balancePanel is balance for one focused panel. The panels take turns with the same scratch, which
// so stays in the cache.
func (w *Workspace) balancePanel(b *balancing, p *pair, middles []float64, from, to int) {
	defer w.Rewind(w.Mark())
	inverse, inverseGram := w.New(w.N, w.N, 1).Repeated(), w.New(w.N, w.N, 1).Repeated()
	w.Invert(inverse, p.m)
	w.Mul(inverseGram, inverse.T(), inverse, tile.UpperOperand|tile.LowerResult)
	// These two hold the traces of M and M⁻¹, and then their coefficients.
	ofGram, ofInverse := w.Scalars(), w.Scalars()
	w.FoldRow(tile.Total, ofGram, p.gram.Diagonal())
	w.FoldRow(tile.Total, ofInverse, inverseGram.Diagonal())
	mask := w.Scalars()
	clear(mask.Data)
	all := true
	for lane := from; lane < to; lane++ {
		trace, inverseTrace := ofGram.Data[lane], ofInverse.Data[lane]
		spread := trace * inverseTrace // an upper bound
		b.lanes[lane] = b.lanes[lane] && trace < safeHigh && inverseTrace < safeHigh &&
			(spread < widestBalanced || w.conditionExplains(spread, p, lane))
		if b.lanes[lane] {
			mask.Data[lane] = 1
		}
		all = all && (b.lanes[lane] || w.Skip[lane])
		c := math.Sqrt(trace) / math.Sqrt(inverseTrace)
		if middles != nil {
			c = middles[lane]
		}
		b.centre.Data[lane] = c
		b.noise.Data[lane] = min(math.Sqrt(spread), loudestNoise)
		ofGram.Data[lane] = 1 / c
		ofInverse.Data[lane] = -c
	}
	b.all = b.all && all
	const strip = 4 // rows of the triangle to a call
	for i := 0; i < w.N; i += strip {
		end := min(i+strip, w.N)
		rows := p.gram.Block(i, 0, end-i, end)
		sum := rows
		if !all {
			sum = inverse.Block(i, 0, end-i, end)
		}
		w.Map(tile.Times, sum, rows, ofGram)
		w.Map(tile.AddMul, sum, inverseGram.Block(i, 0, end-i, end), ofInverse)
		if !all {
			w.Map(tile.Where, rows, sum, mask)
		}
	}
}

// conditionExplains reports whether balancing, whose error is ε·√spread, stays within balancedLoss·ε·κ for
// the larger κ of a pair's points at unit diagonal. There are two lower bounds on that κ. One is a variance
// over the square of its pivot. The other holds because the spread is at most the product of the two κ and
// of the spread of the ratios of the variances.
func (w *Workspace) conditionExplains(spread float64, p *pair, lane int) bool {
	if p.a.Data == nil || w.N < predictFrom || !(spread < widestExplained) {
		return false
	}
	ratios := w.numbers[:w.N]
	condition := 1.0
	for i := range ratios {
		varianceA, varianceB := variance(&p.a, lane, i), variance(&p.b, lane, i)
		pivotA, pivotB := *p.a.At(lane, i, i), *p.b.At(lane, i, i)
		condition = max(condition, varianceA/(pivotA*pivotA), varianceB/(pivotB*pivotB))
		ratios[i] = varianceB / varianceA
	}
	units := slices.Max(ratios) / slices.Min(ratios)
	return math.Sqrt(spread) <= balancedLoss*condition || math.Sqrt(units) <= balancedLoss
}

// unbalance turns the eigenvalues s of a balanced matrix into log c + asinh(s/2). With x = s/2, it
// computes asinh x as (x/|x|)·log(|x| + √(x² + 1)), which does not cancel for a negative x.
func (w *Workspace) unbalance(values tile.Tile, b *balancing) {
	defer w.Rewind(w.Mark())
	size, root := w.Row(), w.Row()
	w.Scale(values, 0.5, values)
	w.Map(tile.Times, size, values, values)
	w.Map(tile.Add, root, size, w.Constant(1))
	w.Apply(tile.Sqrt, root, root)
	w.Map(tile.Add, size, size, w.Constant(0x1p-200)) // keeps x/|x| finite at zero
	w.Apply(tile.Sqrt, size, size)
	w.Map(tile.Add, root, root, size)
	w.Apply(tile.Log, root, root)
	w.Map(tile.Over, values, values, size)
	w.Map(tile.Times, values, values, root)
	w.Apply(tile.Log, b.centre, b.centre)
	w.Map(tile.Add, values, values, b.centre)
	for lane := b.from; lane < b.to; lane++ {
		if b.lanes[lane] {
			w.Noise[lane] = b.noise.Data[lane]
		}
	}
}

// retryBalanced decomposes the flagged lanes of the focused panel again by balancing, and unflags
// those that are not too wide for it. It destroys gram.
func (w *Workspace) retryBalanced(logs, vectors tile.Tile, p *pair, middles []float64, from, to int) {
	defer w.Rewind(w.Mark())
	copy(w.balanced[from:to], w.flagged[from:to])
	b := w.balance(p, w.balanced, middles, from, to)
	if !slices.Contains(w.balanced[from:to], true) {
		return
	}
	values := w.Row()
	basis := tile.Tile{}
	if vectors.Data != nil {
		basis = w.Matrix()
	}
	w.Eigen(values, basis, p.gram)
	w.unbalance(values, &b)
	for lane := from; lane < to; lane++ {
		if w.balanced[lane] {
			w.flagged[lane] = false
			logs.CopyLane(lane, &values, lane)
			if vectors.Data != nil {
				vectors.CopyLane(lane, &basis, lane)
			}
		}
	}
}
