package tile

// Epsilon is the spacing of float64 values at 1.
const Epsilon = 0x1p-52

// MaxLanes bounds the lanes of any backend's tile.
const MaxLanes = 128

const (
	// LeastSumOrder is the least order for Kernels.PartialScatter and MergeScatters.
	LeastSumOrder = 8
	// LeastSymmetricOrder is the least order for Kernels.SumSymmetric.
	LeastSymmetricOrder = 4
	// LineFloats is the float64s in a cache line.
	LineFloats = 8
)

// PartFloats returns the float64s that any backend needs for a partial scatter of order n. They are
// an odd number of cache lines, so that the parts of a list do not meet in the same cache sets.
func PartFloats(n int) int {
	padded := (n + cacheLine - 1) / cacheLine * cacheLine
	return padded*padded + cacheLine
}

// Op is an elementwise operation of Kernels.Map.
type Op uint8

// The elementwise operations. Those of one operand ignore b.
const (
	Copy   Op = iota // dst = a
	Exp              // dst = exp a
	Log              // dst = log a
	Sqrt             // dst = √a
	Add              // dst = a + b
	Sub              // dst = a − b
	Times            // dst = a·b
	Over             // dst = a/b
	AddMul           // dst += a·b
	Where            // dst = a where b ≠ 0, unchanged elsewhere
	OpCount
)

// Fold is a reduction of Kernels.Reduce.
type Fold uint8

// The reductions. Only Dot reads b.
const (
	Dot Fold = iota
	Total
	Min
	Max
	FoldCount
)

// Shape tells Mul and Solve which work they may skip.
type Shape uint8

// Shapes combine as bits. What lies outside a requested triangle is left
// undefined.
const (
	Dense        Shape = 0
	LowerOperand Shape = 1 << iota // Mul's a, or Solve's b, is lower triangular
	UpperOperand                   // Mul's a is upper triangular
	LowerResult                    // only the result's lower triangle is wanted
	UpperResult                    // only its upper triangle is wanted
)

// Signal locates the samples of N channels in plain memory. Steps count float64s.
type Signal struct {
	Data                             []float64
	Samples, ChannelStep, SampleStep int
}

// Kernels is the linear algebra of one backend, for matrices of one order.
// Every method acts on each lane of the focused panels. A lane's result
// depends on that lane alone, whatever the others hold. Destinations come
// first and, unless stated, must not overlap a source.
type Kernels interface {
	// Geometry returns the lanes in a panel and the panels in a tile.
	Geometry() (width, panels int)
	// Focus restricts later calls to count panels from first.
	Focus(first, count int)

	// Pack fills lane k of dst with the row-major matrix at src[offsets[k]:].
	// Lanes left over in the last panel repeat that panel's first.
	Pack(dst Tile, src []float64, offsets []int)
	// Unpack writes lane k of src, row-major, to dst[offsets[k]:].
	Unpack(dst []float64, offsets []int, src Tile)

	// PackSignal and Scatter are the exceptions to one matrix per lane. They need the focus on the
	// first panel alone, where a row holds a channel's samples in order, padded with zeros.

	// PackSignal fills dst with a signal. To center a channel, it subtracts the first sample and
	// then the mean of what is left, so that a flat channel becomes exactly zero. s may be dst's own rows.
	PackSignal(dst Tile, s Signal, center bool)
	// Scatter sets the first lane of dst to scale·Σ x·xᵀ over the samples x, exactly symmetric.
	// With add, the sum starts from that lane's lower triangle.
	Scatter(dst, signal Tile, scale float64, add bool)

	// Weigh whitens and rescales the samples of a signal. For sample x with the row-major, lower
	// triangular whitener W, let y = W·x, q = ‖y‖² and size = q + offsets[t]. It writes 1/√size into
	// scales[t], and y/√size into dst. It returns Σ log size and Σ (q/size)², which are NaN after
	// an overflow.
	Weigh(dst, signal Tile, scales, offsets, whitener []float64) (logs, squares float64)

	// LaggedProducts returns Σ x[t]·x[t + lag] over a channel's samples, for each lag, which is less than
	// their number. After the samples, x has as many zeros as the longest lag, and LagPadding more.
	LaggedProducts(x []float64, samples int, lags Lags) [LagsAtOnce]float64

	// The next four work on plain memory, for any use but Few.
	// The rows of samples are samples, each of N contiguous channels, and there may be none.

	// CenterSamples sets mean to the mean of the samples in src less the first, and dst to the samples less the
	// first and less mean. There is at least one. Each is as long as mean, which is a multiple of LineFloats.
	CenterSamples(dst, mean, src []float64)
	// PartialScatter sets part to Σ x·xᵀ over the samples, in the backend's own layout of PartFloats(N).
	// It may prefetch the memory in next.
	PartialScatter(part []float64, samples Tile, next [2][]float64)
	// MergeScatters sets the row-major dst to scale times the sum of Σ x·xᵀ over the samples and the
	// partial scatters at parts[offsets[k]:], in that order. It is exactly symmetric.
	MergeScatters(dst, parts []float64, offsets []int, samples Tile, scale float64)
	// SumSymmetric sets the row-major dst to Σ weights[k]·(A + Aᵀ), over the
	// row-major A at src[offsets[k]:]. It reports false if the triangles of a finite A differ by more than
	// tolerance times its largest magnitude. It may also do so if they differ by more than tolerance times the
	// largest magnitude on its diagonal. An element that is not finite shows in dst.
	SumSymmetric(dst, src []float64, offsets []int, weights []float64, tolerance float64) (symmetric bool)

	// Expect hints that the given memory is needed next. A backend may fetch it during
	// the next Eigen, Evaluate or Scatter, while the processor waits for arithmetic.
	// Nil withdraws the hints.
	Expect(memory []float64)

	// Map applies op to every element. An operand with one row or one column
	// is repeated along that axis. dst may be a or b.
	Map(op Op, dst, a, b Tile)
	// Reduce folds each column of a (and b) into the row dst.
	Reduce(fold Fold, dst, a, b Tile)

	// Symmetrize averages a with its transpose. It sets largest to the largest
	// magnitude, or to NaN if an element is not finite, and skew to the largest
	// difference between the triangles.
	Symmetrize(a, largest, skew Tile)
	// Mirror copies the lower triangle of a onto the upper.
	Mirror(a Tile)
	// ClearUpper zeroes what lies above the diagonal.
	ClearUpper(a Tile)

	// Mul sets c = a·b.
	Mul(c, a, b Tile, shape Shape)
	// Solve replaces b with l⁻¹b, for a lower triangular l.
	Solve(l, b Tile, shape Shape)
	// Cholesky replaces the lower triangle of a with its factor L. With H the
	// matrix scaled to unit diagonal, growth is bᵀH⁻¹b for signs b chosen to
	// make it large, to within 13%. If the factorisation fails, growth and some
	// of L are not finite.
	Cholesky(a, growth Tile)
	// Eigen reads the lower triangle of a and writes its eigenvalues, in no
	// particular order, into the row values. Unless vectors is the zero Tile,
	// it gets the eigenvectors as columns. Input that is not finite gives NaN.
	Eigen(values, vectors, a Tile)
	// Grade turns on or off a slower Eigen, which iterates until each eigenvalue is settled relative to
	// its own size. If a's diagonal ascends, the small ones then usually keep their relative accuracy.
	// Nothing promises that, so the caller must check.
	Grade(on bool)
	// Evaluate reads the lower triangle of a, sets dst to the exactly symmetric f(a), and
	// describes a's spectrum in a row of BoundCount. Its errors are ε times the spread, as
	// Eigen's are. It may decline any lane, whose dst is then undefined, and does decline those
	// that f is not defined for or whose Spread would pass the limit.
	Evaluate(f Function, dst, spectrum, a Tile, limit float64)
	// Rotate applies the plane rotation that makes columns i and j of a orthogonal, in the
	// lanes where their cosine exceeds tolerance, and reports whether there were any.
	Rotate(a Tile, i, j int, tolerance float64) bool
}
