package spd_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/spdopt/spdopt/spd"
)

// Distances from three matrices to one. The second is not positive definite.
func ExampleDistance() {
	matrices := spd.NewArray([]float64{2, 1, 1, 2, 1, 2, 2, 1, 1, 0, 0, 1}, 3, 2, 2)
	identity := spd.NewArray([]float64{1, 0, 0, 1}, 2, 2)
	var distances spd.Array
	err := spd.Distance(context.Background(), &distances, matrices, identity, spd.Riemann, nil)
	if bad := new(spd.ItemError); errors.As(err, &bad) {
		fmt.Printf("%v\n", bad.Status)
	}
	fmt.Printf("%.4f\n", distances.Data)
	// Output:
	// [ok not-positive ok]
	// [1.0986 NaN 0.0000]
}
