package spd_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/spd"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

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

// The logarithms of a batch of two. Exp, Sqrt and the other functions are called alike.
func ExampleLog() {
	matrices := spd.NewArray([]float64{2, 1, 1, 2, 5, 4, 4, 5}, 2, 2, 2)
	var logs spd.Array
	check(spd.Log(context.Background(), &logs, matrices, nil))
	fmt.Printf("%v %.4f\n", logs.Shape, logs.Data)
	// Output: [2 2 2] [0.5493 0.5493 0.5493 0.5493 1.0986 1.0986 1.0986 1.0986]
}

// The covariance of each window of four samples, in a signal of two channels.
func ExampleCovariance() {
	signal := spd.NewArray([]float64{
		1, -1, 1, -1, 2, -2, 2, -2,
		3, -1, -1, -1, 3, -1, -1, -1,
	}, 2, 8)
	var covariances spd.Array
	check(spd.Covariance(context.Background(), &covariances, signal, spd.SCM, spd.Sampling{Window: 4}, nil))
	fmt.Printf("%v %.1f\n", covariances.Shape, covariances.Data)
	// Output: [2 2 2] [1.0 1.0 1.0 3.0 4.0 2.0 2.0 3.0]
}

// With the zero Array as its second operand, Pairwise compares a batch with itself.
func ExamplePairwise() {
	matrices := spd.NewArray([]float64{1, 0, 0, 1, 2, 0, 0, 1, 4, 0, 0, 1}, 3, 2, 2)
	var table spd.Array
	check(spd.Pairwise(context.Background(), &table, matrices, spd.Array{}, spd.Riemann, nil))
	for row := range 3 {
		fmt.Printf("%.3f\n", table.Index(row).Data)
	}
	// Output:
	// [0.000 0.693 1.386]
	// [0.693 0.000 0.693]
	// [1.386 0.693 0.000]
}

// Prepare two centres once, and measure matrices against them as they arrive.
func ExampleSet() {
	ctx := context.Background()
	centres, err := spd.NewSet(ctx, spd.NewArray([]float64{1, 0, 0, 1, 8, 0, 0, 1}, 2, 2, 2), spd.Riemann, nil)
	check(err)
	var distances spd.Array
	check(centres.Distances(ctx, &distances, spd.NewArray([]float64{2, 0, 0, 1}, 2, 2)))
	fmt.Printf("%.3f\n", distances.Data)
	// Output: [0.693 1.386]
}

// Features for a linear classifier, and the way back.
func ExampleTangent() {
	ctx := context.Background()
	a, reference := spd.NewArray([]float64{2, 1, 1, 2}, 2, 2), spd.NewArray([]float64{1, 0, 0, 1}, 2, 2)
	var features, back spd.Array
	check(spd.Tangent(ctx, &features, a, reference, nil))
	check(spd.Untangent(ctx, &back, features, reference, nil))
	fmt.Printf("%.4f %.1f\n", features.Data, back.Data)
	// Output: [0.5493 0.7768 0.5493] [2.0 1.0 1.0 2.0]
}

// LogMap gives the tangent vector from X to Y, and ExpMap follows it.
func ExampleLogMap() {
	ctx := context.Background()
	x, y := spd.NewArray([]float64{2, 0, 0, 2}, 2, 2), spd.NewArray([]float64{4, 2, 2, 4}, 2, 2)
	var v, end spd.Array
	check(spd.LogMap(ctx, &v, x, y, nil))
	check(spd.ExpMap(ctx, &end, x, v, nil))
	fmt.Printf("%.4f %.1f\n", v.Data, end.Data)
	// Output: [1.0986 1.0986 1.0986 1.0986] [4.0 2.0 2.0 4.0]
}

// A tangent vector at the identity leads to its matrix exponential.
func ExampleExpMap() {
	identity, v := spd.NewArray([]float64{1, 0, 0, 1}, 2, 2), spd.NewArray([]float64{0, math.Ln2, math.Ln2, 0}, 2, 2)
	var end spd.Array
	check(spd.ExpMap(context.Background(), &end, identity, v, nil))
	fmt.Printf("%.2f\n", end.Data)
	// Output: [1.25 0.75 0.75 1.25]
}

// Carry a tangent vector from the identity to diag(4, 9).
func ExampleTransport() {
	x, y := spd.NewArray([]float64{1, 0, 0, 1}, 2, 2), spd.NewArray([]float64{4, 0, 0, 9}, 2, 2)
	var carried spd.Array
	check(spd.Transport(context.Background(), &carried, x, y, spd.NewArray([]float64{1, 1, 1, 1}, 2, 2), nil))
	fmt.Printf("%.1f\n", carried.Data)
	// Output: [4.0 6.0 6.0 9.0]
}

// The midpoint of two matrices is their geometric mean.
func ExampleGeodesic() {
	x, y := spd.NewArray([]float64{1, 0, 0, 1}, 2, 2), spd.NewArray([]float64{5, 4, 4, 5}, 2, 2)
	var midpoint spd.Array
	check(spd.Geodesic(context.Background(), &midpoint, x, y, 0.5, nil))
	fmt.Printf("%.1f\n", midpoint.Data)
	// Output: [2.0 1.0 1.0 2.0]
}

// A sound matrix, a singular one and an indefinite one.
func ExampleDiagnose() {
	matrices := spd.NewArray([]float64{2, 1, 1, 2, 1, 1, 1, 1, 1, 2, 2, 1}, 3, 2, 2)
	diagnoses, err := spd.Diagnose(context.Background(), matrices, nil)
	check(err)
	for _, d := range diagnoses {
		fmt.Printf("%s: rank %d, %d negative, condition %.1f\n", d.Status, d.Rank, d.Negative, d.Condition)
	}
	// Output:
	// ok: rank 2, 0 negative, condition 3.0
	// not-positive: rank 1, 0 negative, condition +Inf
	// not-positive: rank 1, 1 negative, condition +Inf
}

// The functions whose names end in Sym take one gonum matrix.
func ExampleSqrtSym() {
	var root mat.SymDense
	check(spd.SqrtSym(&root, mat.NewSymDense(2, []float64{5, 4, 4, 5})))
	fmt.Printf("%.1f\n", mat.Formatted(&root))
	// Output:
	// ⎡2.0  1.0⎤
	// ⎣1.0  2.0⎦
}

func ExampleNewComplex() {
	a := spd.NewComplex([]complex128{2, 1i, -1i, 2}, 2, 2)
	var log spd.Array
	if err := spd.Log(context.Background(), &log, a, nil); err != nil {
		panic(err)
	}
	fmt.Printf("%.3f %.3f\n", real(log.CDense(0).At(0, 0)), imag(log.CDense(0).At(0, 1)))
	// Output: 0.549 0.549
}
