// Package spd is the geometry of symmetric positive definite matrices, for
// whole batches at once: matrix functions, distances, the exponential and
// logarithmic maps, transport, tangent features and covariances. The metric is
// the affine-invariant one unless a [Metric] says otherwise.
//
// # Arrays
//
// Functions take an [Array], whose last axes are one item and whose leading
// axes are the batch. Batches broadcast as in NumPy, and an operand that is
// shared is factored once. The destination comes first. It is given the right
// shape, and its memory is reused if it is large enough and overlaps no input.
// Matrix results are exactly symmetric.
//
// An array from [NewComplex] holds Hermitian matrices or complex signals. It makes
// the whole call complex, and matrix results exactly Hermitian. For such a call,
// read "Hermitian" wherever this package says "symmetric".
//
// The functions whose names end in Sym do the same for one gonum matrix.
//
// # Bad items
//
// A bad item never stops the others. Its result is NaN, and the function returns
// an [*ItemError] with a [Status] for every item. After any other error the
// destination's contents are undefined.
//
// # Accuracy
//
// Let κ be the largest condition number of the inputs scaled to unit diagonal,
// and ε = 2⁻⁵². The absolute error of [Distance], and of each element of [Log],
// is at most 1e-8 + 100·ε·κ, whatever the units of the channels. For condition
// numbers under 1e3 it is at most 1e-12.
//
// # Adding a function
//
// This package checks arguments, broadcasts batches and reports statuses. The
// mathematics of a new matrix function goes in internal/geom, on tiles. Here it
// gets an operation record and a short exported wrapper: in function.go for one
// matrix, or in geometry.go for points and tangent vectors. A new metric needs an
// entry in geom.Metrics, and a constant in distance.go.
package spd
