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
// Each loss and penalty has its traits, defaults and formulas in one file of
// [github.com/spdopt/spdopt/internal/terms]:
//
//	gauss                   gauss.go
//	student, tyler          elliptical.go
//	their centres           signal.go, joint.go
//	mean                    group.go
//	logdet-*                logdet.go
//	the other losses        a file of the loss's name
//	ball, box, cond         penalty_constraints.go
//	the other penalties     penalty_shrinking.go
//
// # Sources
//
// The papers are cited in package [github.com/spdopt/spdopt/solvers]. [TraceDC],
// [LogDetCubic], [LogDetQuartic] and [Broadcast] are from Amaral and others,
// and [Feasible] from Bento and Melo.
package problems
