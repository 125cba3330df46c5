package spd_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	kit "github.com/spdopt/spdopt/internal/testkit"
)

// Orders too large for stored answers get matrices that are built from their eigenvectors, in
// doubled precision. The answers are those of the inputs as rounded.

// shape is a kind of spectrum and of eigenvectors.
type shape struct {
	name string
	// height places eigenvalue i of n between the least, at 0, and the greatest, at 1.
	height func(i, n int) float64
	basis  func(rng *rand.Rand, n int) []factor
}

func evenly(i, n int) float64 { return float64(i) / float64(n-1) }

func allButOne(i, n int) float64 {
	if i == n/3 {
		return 0
	}
	return 1
}

var (
	geometric   = shape{"geometric", evenly, denseBasis}
	twoClusters = shape{"two clusters", func(i, _ int) float64 { return float64(i % 2) }, denseBasis}
	oneSmall    = shape{"one small", allButOne, denseBasis}
	smallOnAxis = shape{"one small near an axis", allButOne, basisNearAxes}
	oneLarge    = shape{"one large", func(i, n int) float64 { return 1 - allButOne(i, n) }, denseBasis}
	nearPairs   = shape{"near-equal pairs", func(i, n int) float64 {
		return evenly(i/2, (n+1)/2) + 1e-11*float64(i%2)
	}, denseBasis}
	diagonal = shape{"diagonal", evenly, func(*rand.Rand, int) []factor { return nil }}

	denseShapes = []shape{geometric, twoClusters, oneSmall, smallOnAxis, oneLarge, nearPairs}
)

func signs(rng *rand.Rand, n int) []float64 {
	w := make([]float64, n)
	for i := range w {
		w[i] = float64(2*rng.IntN(2) - 1)
	}
	return w
}

// mixing returns stages of Hadamard matrices on random fours of channels. Their elements are ±½.
func mixing(rng *rand.Rand, n, stages int) (g []factor) {
	for range stages {
		for channels := rng.Perm(n); len(channels) >= 4; channels = channels[4:] {
			g = append(g, reflection(channels[:4], signs(rng, 4)))
		}
	}
	return g
}

func denseBasis(rng *rand.Rand, n int) []factor {
	stages := int(math.Ceil(math.Log2(float64(n)) / 2))
	return append(mixing(rng, n, stages), reflection(rng.Perm(n), kit.Flatten(kit.Normal(rng, 1, n))))
}

func basisNearAxes(rng *rand.Rand, n int) []factor {
	return []factor{reflection(rng.Perm(n), signs(rng, n))}
}

// transposed is for products of reflections.
func transposed(g []factor) []factor {
	g = slices.Clone(g)
	slices.Reverse(g)
	return g
}

// exactRoot returns a symmetric matrix and its inverse. Its square has about the given
// condition number, and so few digits that float64 holds it exactly.
func exactRoot(rng *rand.Rand, n int, condition float64) (root, inverse []factor) {
	values, inverses := make([]doubled, n), make([]doubled, n)
	for i, x := range kit.Geometric(n, 1, math.Sqrt(condition)) {
		values[i] = doubled{hi: math.Round(256*x) / 256}
		inverses[i] = values[i].inverse()
	}
	basis := mixing(rng, n, 2)
	with := func(values []doubled) []factor {
		return slices.Concat(transposed(basis), []factor{scaling(values)}, basis)
	}
	return with(values), with(inverses)
}

// recipe describes a case to construct.
type recipe struct {
	shape
	least, spread float64
	// frame is the condition number of X.
	frame float64
}

func (r recipe) construct(n int) knownCase {
	rng, spectrum := kit.Seeded(n+int(1000*math.Log(r.spread))), make([]float64, n)
	for i := range spectrum {
		spectrum[i] = r.least * math.Pow(r.spread, r.height(i, n))
	}
	q := r.basis(rng, n)
	root, whitener := exactRoot(rng, n, r.frame)
	// A = q·Λ·qᵀ, X = g·gᵀ and Y = g·Λ·gᵀ.
	g, undoQ, undoG := slices.Concat(q, root), transposed(q), slices.Concat(whitener, transposed(q))

	values := map[string]func() []float64{}
	define := func(name string, frame []factor, core func() doubledMatrix) {
		values[name] = sync.OnceValue(func() []float64 { return core().congruent(frame).rounded() })
	}
	core := func(name string, undo []factor) func() doubledMatrix {
		return sync.OnceValue(func() doubledMatrix { return widened(values[name](), n).congruent(undo) })
	}
	of := func(f func(float64) float64, m func() doubledMatrix) func() doubledMatrix {
		return func() doubledMatrix { return m().apply(f, func(x float64) float64 { return 1e-7 * x }) }
	}
	exp := func(m func() doubledMatrix) func() doubledMatrix {
		return func() doubledMatrix { return m().apply(math.Exp, func(float64) float64 { return 1e-7 }) }
	}
	a, y, v := core("A", undoQ), core("Y", undoG), core("LogMap", undoG)
	rootTwo := doubled{math.Sqrt2, math.Sqrt2 - 0x1.6a09e667f3bcdp0}

	define("A", q, func() doubledMatrix { return doubledDiagonal(spectrum) })
	define("X", root, func() doubledMatrix { return doubledDiagonal(kit.Geometric(n, 1, 1)) })
	define("Y", g, func() doubledMatrix { return doubledDiagonal(spectrum) })
	define("Log", q, of(math.Log, a))
	define("Sqrt", q, of(math.Sqrt, a))
	define("InvSqrt", q, of(func(x float64) float64 { return 1 / math.Sqrt(x) }, a))
	define("Exp", q, exp(core("Log", undoQ)))
	define("LogMap", g, of(math.Log, y))
	define("ExpMap", g, exp(v))
	define("Transport", g, func() doubledMatrix { return sandwich(of(math.Sqrt, y)(), v()) })
	define("Tangent", nil, func() doubledMatrix { return of(math.Log, y)().congruent(q).offDiagonalTimes(rootTwo) })
	define("Untangent", g, exp(func() doubledMatrix {
		return widened(values["Tangent"](), n).offDiagonalTimes(rootTwo.inverse()).congruent(undoQ)
	}))
	values["Distance"] = sync.OnceValue(func() []float64 {
		var squares doubled
		for i, row := range of(math.Log, y)() {
			for _, x := range row[:i] {
				squares = squares.plus(doubled{hi: 2 * x.hi * x.hi})
			}
			squares = squares.plus(row[i].times(row[i]))
		}
		return []float64{math.Sqrt(squares.hi)}
	})
	name := fmt.Sprintf("%s from %.2g", r.name, r.least)
	return newKnownCase(name, n, slices.Min(spectrum), slices.Max(spectrum), func(name string) []float64 {
		return values[name]()
	})
}

// sandwich returns r·v·r for matrices that are diagonal but for rounding errors.
func sandwich(r, v doubledMatrix) doubledMatrix {
	return newDoubledMatrix(len(r), func(i, j int) doubled {
		product := r[i][i].times(v[i][j]).times(r[j][j])
		if i == j {
			return product
		}
		return product.plus(doubled{hi: r[i][j].hi * (v[i][i].hi*r[i][i].hi + v[j][j].hi*r[j][j].hi)})
	})
}
