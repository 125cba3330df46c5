package problems_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/problems"
)

// What the zero Problem means for 100 signals of 8 channels and 250 samples.
func ExampleProblem_Resolve() {
	p, err := problems.Problem{}.Resolve([]int{100, 8, 250})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Loss, p.Nu, p.Penalty, p.Lambda, p.Target)
	// Output: student 5 ridge 0.1 diag
}

// The gradient of tr X is the identity, and not twice that.
func ExampleCheckGradient() {
	for _, slope := range []float64{1, 2} {
		trace := problems.Term{
			Value: func(_ int, x *mat.SymDense) float64 { return x.Trace() },
			Gradient: func(dst *mat.SymDense, _ int, x *mat.SymDense) {
				for i := range x.SymmetricDim() {
					dst.SetSym(i, i, slope)
				}
			},
		}
		disagreement, err := problems.CheckGradient(trace, 0, mat.NewSymDense(2, []float64{2, 1, 1, 2}))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%g·I is right: %t\n", slope, disagreement < 1e-6)
	}
	// Output:
	// 1·I is right: true
	// 2·I is right: false
}
