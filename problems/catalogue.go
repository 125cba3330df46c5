package problems

import (
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/terms"
)

// Loss names a problem of the catalogue, and with it what one item of the input
// is. The zero value means [Custom] if the problem has terms of its own, and
// otherwise [Gauss] for square items and [Student] for signals.
type Loss string

// Estimators of covariance. An item is a signal, of shape (n, T); Gauss also
// takes a covariance, which may be singular.
const (
	Gauss   Loss = "gauss"   // tr(X⁻¹S) + logdet X
	Student Loss = "student" // (n+Nu)/T·Σ log(1 + xₜᵀX⁻¹xₜ/Nu) + logdet X
	// Tyler is n/T·Σ log(xₜᵀX⁻¹xₜ) + logdet X, over the samples that are not zero.
	// Alone it fixes no scale, so the result is scaled to trace n.
	Tyler Loss = "tyler"
	// MCD, the minimum covariance determinant, is Gauss without the Trim samples whose terms are
	// largest, about the mean of the others. The minimum is local: the lowest that is reached from
	// several fixed subsets, or from the Start. Its defaults are [JointCenter] and, with a penalty, the
	// target [MAD]. It takes no sample weights, AutoLambda or complex signals.
	MCD Loss = "mcd"
	// GraphicalLasso is Gauss with Lambda·Σ |Θᵢⱼ| off the diagonal of Θ = X⁻¹. It takes
	// what Gauss does, and no other penalty. Its own cannot be switched off, so [None]
	// without a Lambda is an error; Gauss with None is the problem without it.
	GraphicalLasso Loss = "glasso"
)

// Centres of a group. An item is K matrices Aₖ, of shape (K, n, n).
const (
	Mean        Loss = "mean"         // ½ Σ wₖ·d²(X, Aₖ)
	Median      Loss = "median"       // Σ wₖ·d(X, Aₖ)
	TrimmedMean Loss = "trimmed-mean" // Mean without its Trim largest terms
	Feasible    Loss = "feasible"     // any X with d(X, Aₖ) ≤ Radius for every k
)

// Problems from the papers, with s = logdet X. They take no penalty. Their Lambda
// is a coefficient of the loss, so [None] leaves it as it is.
const (
	TraceDC       Loss = "trace-dc"       // Lambda·tr X + tr(X⁻¹A) + s − n − tr(BX); an item is (A, B)
	LogDetCubic   Loss = "logdet-cubic"   // s⁴/12 + s³ − s; an item is the start
	LogDetQuartic Loss = "logdet-quartic" // s⁴ − s²; an item is the start
	LogDetDist    Loss = "logdet-dist"    // s⁴ + Lambda·d(X, Q); an item is Q
	Broadcast     Loss = "broadcast"      // Lambda·logdet(X+Σ₂) − logdet(X+Σ₁) with X ⪯ C; an item is (Σ₁, Σ₂, C)
)

// Custom has no loss, only the problem's own terms and its penalty. An item is
// the start.
const Custom Loss = "custom"

// Losses returns the catalogue, without Custom.
func Losses() []Loss { return param.Names[Loss](terms.Losses) }

// ItemAxes returns how many of the input's last axes make one item.
func (l Loss) ItemAxes() int {
	if loss := terms.FindLoss(l); loss != nil && loss.Item == terms.Group {
		return 3
	}
	return 2
}

// Penalty names a function of u, the logs of the eigenvalues of P⁻¹X for a
// target P. The zero value means Ridge for Gauss and Student, and otherwise None.
type Penalty string

// The penalties.
const (
	None  Penalty = "none"
	Ridge Penalty = "ridge" // Lambda/2·‖u‖²: shrinks toward the target
	Dist  Penalty = "dist"  // Lambda·‖u‖₂: snaps to the target
	L1    Penalty = "l1"    // Lambda·‖u‖₁: the target plus a change of low rank
	MCP   Penalty = "mcp"   // as L1 near zero, and constant from |uᵢ| = Gamma·Lambda on
	Trace Penalty = "trace" // Lambda·Σ exp uᵢ
	Ball  Penalty = "ball"  // keeps ‖u‖₂ ≤ Radius
	Box   Penalty = "box"   // keeps Lo·P ⪯ X ⪯ Hi·P
	Cond  Penalty = "cond"  // keeps the condition number of P⁻¹X at most Cond
)

// Penalties returns the catalogue.
func Penalties() []Penalty { return param.Names[Penalty](terms.Penalties) }

// Target names the P of a penalty. The zero value means Given if the problem has
// a TargetMatrix, Identity for Custom, and otherwise Diagonal.
type Target string

// The targets. For a group, S is its weighted arithmetic mean.
const (
	// Diagonal is the diagonal of S, which makes the result independent of each
	// channel's unit. A flat channel takes the smallest positive variance.
	Diagonal Target = terms.DiagonalTarget
	Scaled   Target = terms.ScaledTarget // tr(S)/n·I
	Identity Target = terms.IdentityTarget
	Given    Target = "given" // the problem's TargetMatrix
	// MAD is diagonal, with (1.4826·the median absolute deviation)² for each channel of a
	// signal. Outliers do not move it. A channel that has one value in most of its samples
	// has no such deviation, and takes what Diagonal gives it.
	MAD Target = terms.MADTarget
)

// Center names the location that is subtracted from a signal.
type Center string

// The centres.
const (
	MeanCenter   Center = terms.MeanCenter
	MedianCenter Center = terms.MedianCenter // each channel's own
	// JointCenter minimises the loss together with X; for Gauss it is the mean. Tyler's loss falls
	// without bound at every sample: if the search is drawn into one, it takes the median.
	JointCenter Center = terms.JointCenter
)
