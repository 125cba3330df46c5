package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

// rig runs kernels on a list of matrices, one per lane.
type rig struct {
	*tile.Space
	count    int
	allocate func(count int) []float64
}

func newRig(b Backend, n int) *rig {
	return &rig{Space: tile.NewSpace(string(b), n, tile.General), allocate: tile.Aligned}
}

func (r *rig) use(count int) {
	r.count = count
	r.Focus(0, r.PanelsFor(count))
}

// blank returns a tile full of NaN, so that reading it by mistake shows.
func (r *rig) blank(rows, cols int) tile.Tile {
	t, size := tile.Layout(rows, cols, r.Width, r.PanelsFor(r.count))
	t.Data = r.allocate(size)
	for i := range t.Data {
		t.Data[i] = math.NaN()
	}
	return t
}

func (r *rig) offsets(size int) []int {
	offsets := make([]int, r.count)
	for k := range offsets {
		offsets[k] = k * size
	}
	return offsets
}

func (r *rig) pack(matrices []*mat.Dense) tile.Tile {
	rows, cols := matrices[0].Dims()
	t, flat := r.blank(rows, cols), r.allocate(r.count*rows*cols)
	copy(flat, kit.Flatten(matrices...))
	r.Pack(t, flat, r.offsets(rows*cols))
	return t
}

func (r *rig) unpack(t tile.Tile) []*mat.Dense {
	flat := r.allocate(r.count * t.Rows * t.Cols)
	r.Unpack(flat, r.offsets(t.Rows*t.Cols), t)
	k := -1
	return kit.Many(r.count, func() *mat.Dense { k++; return kit.Item(flat, k, t.Rows, t.Cols) })
}

func orders() []int {
	if testing.Short() {
		return []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 13, 16, 19, 33}
	}
	all := make([]int, 70)
	for i := range all {
		all[i] = i + 1
	}
	return all
}

func eachBackend(t *testing.T, test func(t *testing.T, b Backend)) {
	for _, b := range Available() {
		t.Run(string(b), func(t *testing.T) { t.Parallel(); test(t, b) })
	}
}

// chosenSpectra returns symmetric matrices that are hard in different ways.
func chosenSpectra(rng *rand.Rand, n int) []*mat.Dense {
	spectrum := func(f func(i int) float64) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = f(i)
		}
		return values
	}
	blocks, wilkinson, ones := kit.Covariance(rng, n), mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			if i/3 != j/3 {
				blocks.Set(i, j, 0)
			}
			if i == j+1 || j == i+1 {
				wilkinson.Set(i, j, 1)
			}
			ones.Set(i, j, 1)
		}
		wilkinson.Set(i, i, math.Abs(float64(i-n/2)))
	}
	return []*mat.Dense{
		kit.Identity(n), kit.Diagonal(spectrum(func(int) float64 { return rng.NormFloat64() })...), blocks,
		kit.WithSpectrum(rng, spectrum(func(i int) float64 { return float64(1 + i%2) })),
		kit.WithSpectrum(rng, spectrum(func(i int) float64 { return 1 + 1e-14*float64(i) })),
		kit.WithSpectrum(rng, kit.Geometric(n, 1, 1e-18)),
		kit.Congruent(kit.Diagonal(kit.Geometric(n, 1e-40, 1)...), kit.Covariance(rng, n)),
		kit.Scaled(1e200, kit.Covariance(rng, n)), kit.Scaled(1e-200, kit.Covariance(rng, n)),
		kit.Symmetric(rng, n), wilkinson, ones, mat.NewDense(n, n, nil),
	}
}

func (r *rig) eigen(matrices []*mat.Dense) (values, vectors []*mat.Dense) {
	r.use(len(matrices))
	row, basis := r.blank(1, r.N), r.blank(r.N, r.N)
	r.Eigen(row, basis, r.pack(matrices))
	return r.unpack(row), r.unpack(basis)
}

func (r *rig) checkEigen(t *testing.T, matrices []*mat.Dense) {
	n := r.N
	values, vectors := r.eigen(matrices)
	alone, rebuilt := r.blank(1, n), r.blank(n, n)
	r.Eigen(alone, tile.Tile{}, r.pack(matrices))
	r.Rebuild(rebuilt, r.pack(vectors), r.pack(values), r.blank(n, n))
	valuesAlone, wholes := r.unpack(alone), r.unpack(rebuilt)
	tolerance := 8 * tile.Epsilon * float64(n+2)
	for k, a := range matrices {
		what := fmt.Sprintf("n=%d lane %d: ", n, k)
		kit.Close(t, what+"UᵀU", kit.Product(vectors[k].T(), vectors[k]), kit.Identity(n), tolerance)
		kit.Close(t, what+"UΛUᵀ", kit.Congruent(vectors[k], kit.Diagonal(kit.Flatten(values[k])...)), a, tolerance)
		kit.Close(t, what+"Rebuild", wholes[k], a, tolerance)
		want, _ := kit.Eigen(a)
		got := kit.Flatten(valuesAlone[k])
		slices.Sort(got)
		kit.Close(t, what+"values", mat.NewVecDense(n, got), mat.NewVecDense(n, want), tolerance)
	}
}

func (r *rig) checkProducts(t *testing.T, rng *rand.Rand, count int) {
	r.use(count)
	n, wide := r.N, 1+rng.IntN(11)
	positive := kit.Many(count, func() *mat.Dense { return kit.Covariance(rng, n) })
	symmetric := kit.Many(count, func() *mat.Dense { return kit.Symmetric(rng, n) })
	general := kit.Many(count, func() *mat.Dense { return kit.Normal(rng, n, wide) })
	square := func() tile.Tile { return r.blank(n, n) }

	l, growth := r.pack(positive), r.blank(1, 1)
	r.Cholesky(l, growth)
	gram, inverse, lowerSquared, white, congruent := square(), square(), square(), r.pack(symmetric), square()
	r.Gram(gram, l, tile.LowerOperand)
	r.Invert(inverse, l)
	r.MulLower(lowerSquared, l, l)
	r.Whiten(l, white)
	r.Congruence(congruent, l, r.pack(symmetric), square(), tile.LowerOperand)
	solved, product, shared, inner := r.pack(general), r.blank(n, wide), r.blank(n, wide), r.blank(1, 1)
	r.Solve(l, solved, tile.Dense)
	r.Mul(product, l.T(), r.pack(general), tile.UpperOperand)
	r.Mul(shared, l.Lane(count-1), r.pack(general), tile.LowerOperand)
	r.Inner(inner, r.pack(positive), r.pack(symmetric))

	factors := r.unpack(l)
	for _, check := range []struct {
		name string
		got  tile.Tile
		want func(k int, l, inverse mat.Matrix) mat.Matrix
	}{
		{"Cholesky", l, func(k int, _, _ mat.Matrix) mat.Matrix {
			var cholesky mat.Cholesky
			cholesky.Factorize(mat.NewSymDense(n, kit.Flatten(positive[k])))
			return cholesky.RawU().T()
		}},
		{"Gram", gram, func(k int, _, _ mat.Matrix) mat.Matrix { return positive[k] }},
		{"Invert", inverse, func(_ int, _, inverse mat.Matrix) mat.Matrix { return inverse }},
		{"MulLower", lowerSquared, func(_ int, l, _ mat.Matrix) mat.Matrix { return kit.Product(l, l) }},
		{"Whiten", white, func(k int, _, inverse mat.Matrix) mat.Matrix { return kit.Congruent(inverse, symmetric[k]) }},
		{"Congruence", congruent, func(k int, l, _ mat.Matrix) mat.Matrix { return kit.Congruent(l, symmetric[k]) }},
		{"Solve", solved, func(k int, _, inverse mat.Matrix) mat.Matrix { return kit.Product(inverse, general[k]) }},
		{"Mul", product, func(k int, l, _ mat.Matrix) mat.Matrix { return kit.Product(l.T(), general[k]) }},
		{"shared Mul", shared, func(k int, _, _ mat.Matrix) mat.Matrix { return kit.Product(factors[count-1], general[k]) }},
	} {
		for k, got := range r.unpack(check.got) {
			var inverse mat.Dense
			if err := inverse.Inverse(factors[k]); err != nil {
				t.Fatal(err)
			}
			kit.Close(t, fmt.Sprintf("n=%d lane %d of %d: %s", n, k, count, check.name), got,
				check.want(k, factors[k], &inverse), 1e-13)
		}
	}
	for k, a := range positive {
		kit.Near(t, "Inner", inner.Data[k], mat.Trace(kit.Product(a, symmetric[k])), 1e-13*float64(n))
		scale := make([]float64, n)
		for i := range scale {
			scale[i] = 1 / math.Sqrt(a.At(i, i))
		}
		values, _ := kit.Eigen(kit.Congruent(kit.Diagonal(scale...), a))
		if g := growth.Data[k] / float64(n); !(g > 0.99 && g < 1.13/values[0]) {
			t.Fatalf("n=%d: growth/n is %g, outside [1, 1/λmin = %g]", n, g, 1/values[0])
		}
	}
}

func (r *rig) checkRotate(t *testing.T, rng *rand.Rand, count int) {
	r.use(count)
	before := kit.Many(count, func() *mat.Dense { return kit.Normal(rng, r.N, r.N) })
	a := r.pack(before)
	if !r.Rotate(a, 0, r.N-1, 1e-15) || r.Rotate(a, 0, r.N-1, 1e-12) {
		t.Fatalf("n=%d: one rotation should be needed, and then none", r.N)
	}
	for k, after := range r.unpack(a) {
		kit.Close(t, "AAᵀ after Rotate", kit.Product(after, after.T()), kit.Product(before[k], before[k].T()), 1e-14)
		kit.Near(t, "cosine after Rotate", mat.Dot(after.ColView(0), after.ColView(r.N-1)), 0, 1e-12)
	}
}

func (r *rig) conform(t *testing.T) {
	rng := kit.Seeded(r.N)
	for matrices := range slices.Chunk(chosenSpectra(rng, r.N), r.Lanes) {
		r.checkEigen(t, matrices)
		r.Grade(true)
		r.checkEigen(t, matrices)
		r.Grade(false)
	}
	r.checkProducts(t, rng, 1+r.N%min(r.Lanes, 11))
	r.checkSignals(t, rng)
	r.checkSums(t, rng)
	r.checkFunctions(t, rng)
	r.checkHermitian(t, rng)
	r.checkWeigh(t, rng)
	r.checkSweep(t, rng, 1+rng.IntN(500))
	r.checkLaggedProducts(t, rng)
	r.checkRank(t, rng)
	r.checkBand(t, rng)
	if r.N > 1 {
		r.checkRotate(t, rng, 1+r.N%r.Lanes)
	}
}

func TestConformance(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		for _, n := range orders() {
			newRig(b, n).conform(t)
		}
	})
}

// Every tail length gives the bits of the matrix alone, even beside NaN.
func TestLanesAreIndependent(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		for _, n := range orders() {
			r, pool := newRig(b, n), chosenSpectra(kit.Seeded(n), n)
			pool = append(pool, kit.Scaled(math.NaN(), pool[0]))
			run := func(matrices []*mat.Dense) (values, rebuilt []*mat.Dense) {
				values, vectors := r.eigen(matrices)
				whole := r.blank(n, n)
				r.Rebuild(whole, r.pack(vectors), r.pack(values), r.blank(n, n))
				return values, r.unpack(whole)
			}
			var alone [][]float64
			for k := range pool {
				values, rebuilt := run(pool[k : k+1])
				alone = append(alone, kit.Flatten(values[0], rebuilt[0]))
			}
			if !math.IsNaN(alone[len(pool)-1][0]) {
				t.Fatalf("n=%d: NaN input gave the eigenvalue %g", n, alone[len(pool)-1][0])
			}
			for count := 2; count <= r.Lanes; count++ {
				k := count
				values, rebuilt := run(kit.Many(count, func() *mat.Dense { k++; return pool[k%len(pool)] }))
				for lane := range count {
					if which := (count + 1 + lane) % len(pool); which < len(pool)-1 &&
						!kit.SameBits(kit.Flatten(values[lane], rebuilt[lane]), alone[which]) {
						t.Fatalf("n=%d: lane %d of %d differs from the same matrix alone", n, lane, count)
					}
				}
			}
		}
	})
}

func TestEveryTailLength(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		for _, n := range []int{1, 2, 3, 6, 17} {
			r := newRig(b, n)
			for count := 1; count <= r.Lanes; count++ {
				r.checkProducts(t, kit.Seeded(count), count)
			}
		}
	})
}

func TestExpAndLog(t *testing.T) {
	rng := kit.Seeded(1)
	inputs := []float64{
		0, 1, -1, 709.7, 710, -745, -746, 1e300, 5e-324, 1e-310, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN(),
	}
	for range 3000 {
		inputs = append(inputs, rng.NormFloat64(), 1+1e-6*rng.NormFloat64(), 1400*(rng.Float64()-0.5),
			math.Exp(1400*(rng.Float64()-0.5)))
	}
	// A special number must also be seen when it is alone among the vectors that are taken together.
	for _, special := range []float64{0, -1, 1e-310, math.Inf(1), math.NaN()} {
		for range 32 {
			inputs = append(append(inputs, slices.Repeat([]float64{2}, 32)...), special)
		}
	}
	references := map[tile.Op]func(float64) float64{
		tile.Exp: func(x float64) float64 { return math.Exp(x/2) * math.Exp(x/2) },
		tile.Log: func(x float64) float64 {
			if fraction, exponent := math.Frexp(x); x < 1e-300 {
				return math.Log(fraction) + float64(exponent)*math.Ln2
			}
			return math.Log(x)
		},
	}
	eachBackend(t, func(t *testing.T, b Backend) {
		r := newRig(b, 1)
		r.use(1)
		for op, reference := range references {
			row := r.pack([]*mat.Dense{mat.NewDense(1, len(inputs), inputs)})
			r.Apply(op, row, row)
			for i, got := range kit.Flatten(r.unpack(row)...) {
				want := reference(inputs[i])
				within := !math.IsInf(want, 0) && math.Abs(got-want) <= 4*tile.Epsilon*math.Abs(want)+5e-324
				if !within && got != want && (!math.IsNaN(got) || !math.IsNaN(want)) {
					t.Fatalf("op %d of %g: got %g, want %g", op, inputs[i], got, want)
				}
			}
		}
	})
}

func TestSymmetrize(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		r := newRig(b, 2)
		r.use(1)
		for _, bad := range []float64{0, math.Inf(1), math.NaN()} {
			for at := range 4 {
				data := []float64{1, 2, 3, -7}
				data[at] += bad
				a, largest, skew := r.pack([]*mat.Dense{mat.NewDense(2, 2, data)}), r.blank(1, 1), r.blank(1, 1)
				r.Symmetrize(a, largest, skew)
				got := append(kit.Flatten(r.unpack(a)...), largest.Data[0], skew.Data[0])
				if bad == 0 && !slices.Equal(got, []float64{1, 2.5, 2.5, -7, 7, 1}) || bad != 0 && !math.IsNaN(largest.Data[0]) {
					t.Fatalf("%v gave %v", data, got)
				}
			}
		}
	})
}

func TestResolve(t *testing.T) {
	if got, err := Auto.Resolve(8); err != nil || got != Available()[0] {
		t.Errorf("Auto at n=8: %v, %v", got, err)
	}
	want := Available()[0]
	if want == Go {
		want = Gonum
		if slices.Contains(Available(), Netlib) {
			want = Netlib
		}
	}
	if got, err := Auto.Resolve(1000); err != nil || got != want {
		t.Errorf("Auto at n=1000: %v, %v", got, err)
	}
	if _, err := Backend("abacus").Resolve(8); err == nil {
		t.Error("an unknown backend was accepted")
	}
}
