package testkit

import "testing"

// Allocations is testing.AllocsPerRun, at its least of three tries. That function counts the whole
// process, including the timers that free idle workspaces. What call itself allocates shows in every try.
func Allocations(runs int, call func()) float64 {
	return min(testing.AllocsPerRun(runs, call), testing.AllocsPerRun(runs, call), testing.AllocsPerRun(runs, call))
}
