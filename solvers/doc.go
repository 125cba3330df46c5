// Package solvers is the catalogue of methods that package batch can run, with
// their settings. A method that does not suit a problem is refused.
//
// A problem is F = f + g − h: f is smooth, g has a proximal map, and h is
// geodesically convex. [PG], [NCRPG], [CRPG], [RPPM], [AdaptiveRPPM] and [DCPPA] share the step
//
//	X⁺ = prox_αg(exp_X(−α(grad f − w))),  w ∈ ∂h(X),
//
// and differ in how they choose α. An item is solved when its residual
// d(X, X⁺)/α is within the tolerance. Where a subproblem has no closed form, [PG]
// solves it.
//
// # The code
//
// Each method has its traits, defaults and steps in a file of its name, such as pg.go,
// in [github.com/spdopt/spdopt/internal/iterate]. The loop that they share is descent.go.
//
// # Sources
//
//   - [PG]: G. C. Bento and C. R. Santiago, "On the convergence and properties of a
//     proximal-gradient method on Hadamard manifolds".
//   - [NCRPG], [CRPG]: H. Jasa, with R. Bergmann, P. John and M. Pfeffer, "Convergence of
//     intrinsic Riemannian proximal gradient methods", slides, MaGIC, Alta, 2026.
//   - [RPPM], [AdaptiveRPPM], [DCPPA], [DCA]: V. S. Amaral, M. A. de A. Bortoloti, J. O. Lopes
//     and G. N. Silva, "An adaptive proximal point method for nonsmooth and nonconvex
//     optimization on Hadamard manifolds".
//   - [PPA], [Bregman]: E. A. Papa Quiroz and P. R. Oliveira, "Proximal point methods for
//     quasiconvex and convex functions with Bregman distances on Hadamard manifolds".
//   - [Subgradient]: G. C. Bento and J. G. Melo, "Subgradient method for convex feasibility on
//     Riemannian manifolds", preprint, 2011.
package solvers
