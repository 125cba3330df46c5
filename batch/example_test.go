package batch_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// The geometric mean of two matrices.
func ExampleSolve() {
	group := spd.NewArray([]float64{1, 0, 0, 4, 9, 0, 0, 16}, 2, 2, 2)
	var result batch.Result
	check(batch.Solve(context.Background(), &result, group, problems.Problem{Loss: problems.Mean}, nil))
	fmt.Printf("%.6f %v\n", result.X.Data, result.Status)
	// Output: [3.000000 0.000000 0.000000 8.000000] [ok]
}

// Lambda: 0 means the default weight. To have no penalty, ask for problems.None.
func ExampleSolve_noPenalty() {
	covariance := spd.NewArray([]float64{1, 0.8, 0.8, 1}, 2, 2)
	for _, problem := range []problems.Problem{{Lambda: 0}, {Penalty: problems.None}} {
		var result batch.Result
		check(batch.Solve(context.Background(), &result, covariance, problem, nil))
		fmt.Printf("%s, lambda %g: %.2f\n", result.Problem.Penalty, result.Problem.Lambda, result.X.Data)
	}
	// Output:
	// ridge, lambda 0.1: [0.97 0.74 0.74 0.97]
	// none, lambda 0: [1.00 0.80 0.80 1.00]
}

// Classify trials by the nearest mean of their covariances. Even trials are of one class
// and odd ones of the other; the first half trains and the second tests.
func Example_nearestMean() {
	ctx := context.Background()
	values, shape, err := npy.ReadFile("../examples/trials.npy")
	check(err)
	var covariances, means batch.Result
	check(batch.Solve(ctx, &covariances, spd.NewArray(values, shape...), problems.Problem{}, nil))

	n, half := shape[1], shape[0]/2
	groups := spd.NewArray(nil, 2, half/2, n, n)
	for trial := range half {
		copy(groups.Index(trial%2).Index(trial/2).Data, covariances.X.Index(trial).Data)
	}
	check(batch.Solve(ctx, &means, groups, problems.Problem{Loss: problems.Mean}, nil))

	var distances spd.Array
	check(spd.Pairwise(ctx, &distances, covariances.X, means.X, spd.Riemann, nil))
	for trial := half; trial < shape[0]; trial++ {
		fmt.Print(floats.MinIdx(distances.Index(trial).Data))
	}
	// Output: 010101010101
}

// Robust covariances of daily returns, over a year that moves by half a year. The
// correlation of the two assets rises from 0.2 to 0.8 on day 500. A wrong price on day 100
// ruins the sample covariance, and not Student's.
func Example_rollingReturns() {
	const days = 1000
	rng, returns := rand.New(rand.NewPCG(1, 1)), spd.NewArray(nil, days, 2)
	for day := range days {
		rho, market := []float64{0.2, 0.8}[day/500], rng.NormFloat64()
		for asset := range 2 {
			returns.Index(day).Data[asset] = 0.01 * (math.Sqrt(rho)*market + math.Sqrt(1-rho)*rng.NormFloat64())
		}
	}
	copy(returns.Index(100).Data, []float64{0.5, -0.5})

	ctx, rolling := context.Background(), spd.Sampling{Layout: spd.SamplesFirst, Window: 250, Hop: 125}
	var sample spd.Array
	var robust batch.Result
	check(spd.Covariance(ctx, &sample, returns, spd.SCM, rolling, nil))
	student := problems.Problem{Loss: problems.Student, Lambda: 0.01, Sampling: rolling}
	check(batch.Solve(ctx, &robust, returns, student, nil))
	correlation := func(c *mat.SymDense) float64 { return c.At(0, 1) / math.Sqrt(c.At(0, 0)*c.At(1, 1)) }
	for window := range robust.Status {
		fmt.Printf("from day %d: sample %.1f, robust %.1f\n",
			125*window, correlation(sample.Sym(window)), correlation(robust.X.Sym(window)))
	}
	// Output:
	// from day 0: sample -0.9, robust 0.2
	// from day 125: sample 0.2, robust 0.2
	// from day 250: sample 0.2, robust 0.2
	// from day 375: sample 0.5, robust 0.5
	// from day 500: sample 0.8, robust 0.8
	// from day 625: sample 0.8, robust 0.8
	// from day 750: sample 0.8, robust 0.8
}

// A problem of your own: tr(CX) − logdet X, which is least at C⁻¹. Each item of the input is
// a start.
func Example_ownProblem() {
	c := mat.NewSymDense(2, []float64{2, 1, 1, 1})
	term := problems.Term{
		Value: func(_ int, x *mat.SymDense) float64 {
			var product mat.Dense
			product.Mul(c, x)
			return mat.Trace(&product) - math.Log(mat.Det(x))
		},
		Gradient: func(dst *mat.SymDense, _ int, x *mat.SymDense) {
			check(spd.PowSym(dst, x, -1))
			dst.ScaleSym(-1, dst)
			dst.AddSym(dst, c)
		},
	}
	start := spd.NewArray([]float64{1, 0, 0, 1}, 2, 2)
	disagreement, err := problems.CheckGradient(term, 0, start.Sym(0))
	check(err)
	var result batch.Result
	check(batch.Solve(context.Background(), &result, start, problems.Problem{Smooth: &term}, nil))
	fmt.Printf("%v %.6f\n", disagreement < 1e-6, result.X.Data)
	// Output: true [1.000000 -1.000000 -1.000000 2.000000]
}

// Solve a file of any length in bounded memory.
func ExampleStream() {
	file, err := os.Open("../examples/trials.npy")
	check(err)
	defer file.Close()
	source, err := npy.NewReader(file)
	check(err)
	solved, n := 0, source.Shape()[1]
	stream := batch.Stream[batch.Result]{
		Inputs:     []batch.Input{{Source: source, ItemAxes: 2}},
		ResultSize: n * n,
		Work: func(ctx context.Context, chunk *batch.Chunk[batch.Result]) error {
			return batch.Solve(ctx, &chunk.Result, chunk.Inputs[0], problems.Problem{}, nil)
		},
		Write: func(chunk *batch.Chunk[batch.Result]) error {
			solved += chunk.Count // An npy.Writer would take chunk.Result.X.Data here.
			return nil
		},
	}
	check(stream.Run(context.Background()))
	fmt.Println(solved)
	// Output: 24
}
