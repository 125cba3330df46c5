package kernel_test

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/kernel"
)

// The list depends on the processor and the build, but always has plain Go.
func ExampleAvailable() {
	fmt.Println(slices.Contains(kernel.Available(), kernel.Go))
	// Output: true
}

// Plain Go leaves large matrices to gonum.
func ExampleBackend_Resolve() {
	fmt.Println(kernel.Go.Resolve(8))
	fmt.Println(kernel.Go.Resolve(1000))
	// Output:
	// go <nil>
	// gonum <nil>
}
