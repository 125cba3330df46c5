// Package problems describes what package batch minimises: a loss and a penalty
// from the catalogue, terms of your own, or any mix of them.
//
// Below, xₜ are the T centred samples of an n-channel signal, S = Σ xₜxₜᵀ/T, the
// weights wₖ sum to 1, and d is the affine-invariant distance.
//
// [Gauss], [Student], [Tyler] and the losses on groups also take complex input. The
// formulas here are the real ones, and docs/complex.md has the complex ones.
//
// For no penalty, set Penalty to [None]. A Lambda of zero means the default weight,
// unlike the command's --lambda 0.
//
// # The code
//
// This package has only the names, the parameters and their checks. The losses and penalties
// are implemented in [github.com/spdopt/spdopt/internal/terms], whose package comment says
// which file has which.
//
// # Sources
//
// The papers are cited in package [github.com/spdopt/spdopt/solvers]. [TraceDC],
// [LogDetCubic], [LogDetQuartic] and [Broadcast] are from Amaral and others,
// and [Feasible] from Bento and Melo.
package problems
