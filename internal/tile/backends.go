package tile

import "slices"

// Use tells a backend what its kernels are wanted for, so that it can choose their layout.
// Every method works whatever the use.
type Use uint8

// The uses.
const (
	// General is for eigendecompositions and solvers.
	General Use = iota
	// Signals is for the samples of one signal at a time.
	Signals
	// Tridiagonal is for operations that mostly call Evaluate.
	Tridiagonal
	// Few is Tridiagonal for a batch of about FewItems items per worker. It gives the same bits.
	Few
	// Values is General for eigenvalues without vectors, where one matrix per lane wins at larger orders.
	Values
)

// FewItems is the most items that Few is quicker for.
const FewItems = 4

// Opener makes a backend's kernels for matrices of order n.
type Opener func(n int, use Use) Kernels

var (
	names   []string
	openers = map[string]Opener{}
)

// Register makes a backend known; open is nil if it cannot run here. Package kernel
// calls it as it initialises, which keeps tiles out of its public API.
func Register(name string, open Opener) {
	names = append(names, name)
	openers[name] = open
}

// Backends returns the name of every backend, available or not, fastest first. It is
// empty in a program that does not import package kernel.
func Backends() []string { return slices.Clone(names) }
