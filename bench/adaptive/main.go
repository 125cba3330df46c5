// Command adaptive reruns the three experiments of Amaral and others, "An Adaptive
// Proximal Point Method for Nonsmooth and Nonconvex Optimization on Hadamard Manifolds".
// It prints tables, and draws them in the given .svg or .png file.
//
//	go run ./bench/adaptive docs/adaptive.svg
package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/internal/chart"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: adaptive FILE.svg")
	}
	var image bytes.Buffer
	format := strings.TrimPrefix(filepath.Ext(os.Args[1]), ".")
	workload.Must(chart.Write(&image, format, sensitivity(), scaling(), comparison()))
	workload.Must(os.WriteFile(os.Args[1], image.Bytes(), 0o666))
}

// outcome is one solve, with the best of three times.
type outcome struct {
	batch.Result
	trace []batch.Iterate
	ms    float64
}

func solve(input spd.Array, problem problems.Problem, settings solvers.Settings) (o outcome) {
	opts := batch.Options{Solver: settings, Trace: func(line batch.Iterate) { o.trace = append(o.trace, line) }}
	o.ms = math.Inf(1)
	for range 3 {
		o.trace = o.trace[:0]
		start := time.Now()
		err := batch.Solve(context.Background(), &o.Result, input, problem, &opts)
		if o.Status == nil { // A problem that fails has a status, which the tables show.
			log.Fatal(err)
		}
		o.ms = min(o.ms, 1e3*time.Since(start).Seconds())
	}
	return o
}

// lastLambda returns the proximal parameter λ of the last iteration.
func (o outcome) lastLambda() float64 { return 1 / o.trace[len(o.trace)-1].Step }

func adaptive(lambda float64) solvers.Settings {
	return solvers.Settings{Method: solvers.AdaptiveRPPM, Step: 1 / lambda}
}

func paperStart(n int) spd.Array {
	return spd.FromMatrices(kit.Scaled(math.Log(float64(n)), kit.Identity(n))).Index(0)
}

func sensitivity() *plot.Plot {
	const n, alpha, mu = 10, 0.5, 0.02
	a := mat.NewDense(n, n, nil)
	best := 0.0
	for k := range n {
		i := float64(k + 1)
		x := (math.Sqrt(1+4*(alpha-mu*i)*i) - 1) / (2 * (alpha - mu*i))
		a.Set(k, k, i)
		best += (alpha-mu*i)*x + i/x + math.Log(x) - 1
	}
	problem := problems.Problem{Loss: problems.TraceDC, Lambda: alpha, Start: paperStart(n)}
	asInPaper := solve(spd.FromMatrices(a, kit.Scaled(2, a)), problem, adaptive(1))
	fmt.Printf("With the paper's μ = 2 the status is %s. With μ = %g:\n\n", asInPaper.Status[0], mu)
	fmt.Println("| λ₀ | status | last λ | iterations | F − F* |\n|---|---|---|---|---|")
	p := chart.New("Sensitivity to λ₀ (trace-dc, μ = 0.02)", "iteration", "F − F*")
	chart.LogScale(&p.Y)
	for k, lambda := range []float64{1e-4, 1e-3, 1e-2, 1e-1, 1} {
		o := solve(spd.FromMatrices(a, kit.Scaled(mu, a)), problem, adaptive(lambda))
		fmt.Printf("| %g | %s | %.4g | %d | %.0e |\n",
			lambda, o.Status[0], o.lastLambda(), o.Iterations[0], math.Abs(o.Objective[0]-best))
		var points plotter.XYs
		for _, line := range o.trace {
			points = append(points, plotter.XY{X: float64(line.Iteration), Y: max(line.Objective-best, 1e-14)})
		}
		chart.AddCurve(p, fmt.Sprint("λ₀ = ", lambda), k, points)
	}
	p.X.Tick.Marker = chart.WholeTicks
	return p
}

func scaling() *plot.Plot {
	fmt.Println("\n| n | status | last λ | iterations | logdet X | ms |\n|---|---|---|---|---|---|")
	var points plotter.XYs
	for n := 10; n <= 100; n += 5 {
		o := solve(paperStart(n), problems.Problem{Loss: problems.LogDetCubic}, adaptive(1e-4))
		points = append(points, plotter.XY{X: float64(n), Y: o.ms})
		if n%30 == 10 {
			fmt.Printf("| %d | %s | %.4g | %d | %.8f | %.3g |\n",
				n, o.Status[0], o.lastLambda(), o.Iterations[0], kit.LogDet(o.X.Sym(0)), o.ms)
		}
	}
	p := chart.New("Growth with n (logdet-cubic)", "n", "milliseconds")
	chart.LogScale(&p.Y)
	chart.AddCurve(p, "adaptive-rppm", 0, points)
	p.Legend.Left = true
	return p
}

// comparison draws performance profiles over ten random starts at each of sixteen orders.
func comparison() *plot.Plot {
	rng := kit.Seeded(1)
	var ratios [3][]float64
	var iterations, solved [3]int
	var methods [3]solvers.Settings
	for n := 5; n <= 20; n++ {
		methods = [3]solvers.Settings{adaptive(1e-4), {Method: solvers.DCA}, {Method: solvers.DCPPA, Step: 1 / float64(2*n)}}
		for range 10 {
			spectrum := make([]float64, n)
			for i := range spectrum {
				spectrum[i] = 1 + rng.Float64()
			}
			start := spd.FromMatrices(kit.WithSpectrum(rng, spectrum))
			var times [3]float64
			for k, settings := range methods {
				o := solve(start, problems.Problem{Loss: problems.LogDetQuartic}, settings)
				times[k] = math.Inf(1)
				iterations[k] += o.Iterations[0]
				if o.Status[0].Good() && math.Abs(o.Objective[0]+0.25) < 1e-12 {
					times[k] = o.ms
					solved[k]++
				}
			}
			for k, t := range times {
				ratios[k] = append(ratios[k], t/slices.Min(times[:]))
			}
		}
	}
	fmt.Println("\n| solver | solved | mean iterations | median time over the fastest |\n|---|---|---|---|")
	p := chart.New("Performance profiles (logdet-quartic)", "time over the fastest solver's", "share of 160 problems")
	for k, own := range ratios {
		slices.Sort(own)
		fmt.Printf("| %s | %d of %d | %.1f | %.2f |\n",
			methods[k].Method, solved[k], len(own), float64(iterations[k])/float64(len(own)), own[len(own)/2])
		var points plotter.XYs
		for i, ratio := range own[:solved[k]] {
			points = append(points, plotter.XY{X: ratio, Y: float64(i+1) / float64(len(own))})
		}
		chart.AddCurve(p, string(methods[k].Method), k, points)
	}
	chart.LogScale(&p.X)
	p.X.Max *= 2.5 // room for the legend
	p.Legend.Top = false
	return p
}
