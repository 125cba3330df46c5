package solvers_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// Choose a method and a tolerance. The result tells the defaults that were filled in.
func ExampleSettings() {
	group := spd.NewArray([]float64{1, 0, 0, 1, 5, 4, 4, 5}, 2, 2, 2)
	opts := &batch.Options{Solver: solvers.Settings{Method: solvers.CRPG, Tolerance: 1e-6}}
	var result batch.Result
	if err := batch.Solve(context.Background(), &result, group, problems.Problem{Loss: problems.Mean}, opts); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", result.X.Data)
	fmt.Println(result.Solver.Method, result.Solver.Growth, result.Solver.MaxIterations)
	// Output:
	// [2.000 1.000 1.000 2.000]
	// crpg 2 1000
}
