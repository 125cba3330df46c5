// Package terms holds the losses and the penalties that package problems names, and evaluates
// them on tiles for the solvers in package iterate.
//
// A solver minimises F = f + g − h, where f is smooth, g has a proximal map and h is convex. A loss
// gives f and h, and a penalty gives g. A [Spec] is a checked problem with its input, which all
// workers share. Each worker makes an [Objective] of it. The objective first stages a tile of items:
// it loads them and finds their starts. The solver adopts each into a running lane as one falls free.
//
// An iterate X is given by its Cholesky factor L. Gradients are in L's frame, where X is the
// identity: the Euclidean gradient ∇ becomes Lᵀ·∇·L.
//
// A penalty is a function of u, the logs of the eigenvalues of P⁻¹X for a target P. A complex problem
// runs on the real forms of its matrices, where every loss and penalty is twice as large.
//
// # Where things are
//
// A new loss gets a file in the family of what it takes, and a line in [Losses]. A new penalty gets a
// penalty_ file, and a line in [Penalties]. A new parameter goes beside the record that uses it, and a
// mean in a new metric in [Averages]. docs/architecture.md has the recipes.
//
//	signal_*.go    losses on a signal or its covariance: gauss, glasso, and student and tyler
//	               (elliptical), with their centres and warnings
//	group_*.go     losses on a group of matrices: mean (group.go), median, trimmed-mean and feasible,
//	               with their members, starts and Hessians; and the means in other metrics (average)
//	paper_*.go     the test problems of the papers: trace-dc, logdet-* and broadcast
//	penalty_*.go   ridge, dist, l1, mcp and trace (shrinking); ball, box and cond (constraints);
//	               and what applies any of them to matrices (prox, gauss, complex), or lists
//	               the values of λ to try (grid)
//
// The other files are shared by all:
//
//	loss.go, penalty.go   the two lists, and what a record must say
//	spec.go               the problem with its input
//	objective.go          the methods that a solver calls
//	stage.go, start.go    loading items and targets, and choosing the starts
//	lanes.go              what is stored for each staged and running item
//	callbacks.go          the user's own terms
package terms
