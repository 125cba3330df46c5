// Command estimators measures how far each estimate of a covariance is from the truth, on seeded
// data. It prints tables, and draws them in the given .svg or .png file.
//
//	go run ./bench/estimators docs/estimators.svg
package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/internal/chart"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

const channels, trials = 12, 40

var (
	samplesPerChannel = []float64{0.5, 1, 2, 5, 10, 20, 50, 100}
	sampling          = spd.Sampling{Layout: spd.ChannelsFirst}
)

var estimators = []struct {
	name     string
	estimate func(signals spd.Array) spd.Array
}{
	{"auto", direct(spd.Auto)},
	{"student", solved(problems.Problem{Sampling: sampling})},
	{"student, lambda auto", solved(problems.Problem{Sampling: sampling, AutoLambda: true})},
	{"lwf", direct(spd.LedoitWolf)},
	{"oas", direct(spd.OAS)},
	{"scm", direct(spd.SCM)},
}

// A law gives the factor by which a Gaussian sample is stretched, and what is then added to each channel.
type law func(rng *rand.Rand) (stretch, shift float64)

func clean(*rand.Rand) (stretch, shift float64) { return 1, 0 }

// heavyTailed is Student's law with 4 degrees of freedom, at the Gaussian's covariance.
func heavyTailed(rng *rand.Rand) (stretch, shift float64) {
	return 1 / math.Sqrt(rng.ExpFloat64()+rng.ExpFloat64()), 0
}

func contaminated(rng *rand.Rand) (stretch, shift float64) {
	if rng.Float64() < 0.05 {
		return 5, 20
	}
	return 1, 0
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: estimators FILE.svg")
	}
	var image bytes.Buffer
	workload.Must(chart.Write(&image, strings.TrimPrefix(filepath.Ext(os.Args[1]), "."),
		compare("Gaussian", clean), compare("Heavy tails", heavyTailed), compare("5% outliers", contaminated)))
	workload.Must(os.WriteFile(os.Args[1], image.Bytes(), 0o666))
}

func direct(estimator spd.Estimator) func(spd.Array) spd.Array {
	return func(signals spd.Array) (x spd.Array) {
		workload.Must(spd.Covariance(context.Background(), &x, signals, estimator, sampling, nil))
		return x
	}
}

// solved logs a failure, which leaves a gap in the curve.
func solved(problem problems.Problem) func(spd.Array) spd.Array {
	return func(signals spd.Array) spd.Array {
		var result batch.Result
		if err := batch.Solve(context.Background(), &result, signals, problem, nil); err != nil {
			log.Print(err)
		}
		return result.X
	}
}

// draw returns signals and their true covariances, each of condition 100 in a random basis.
func draw(samples int, noise law) (signals, truths spd.Array) {
	rng := kit.Seeded(samples)
	var xs, covariances []*mat.Dense
	for range trials {
		root := kit.WithSpectrum(rng, kit.Geometric(channels, 0.3, 3))
		x := kit.Product(root, kit.Normal(rng, channels, samples))
		for t := range samples {
			stretch, shift := noise(rng)
			for i := range channels {
				x.Set(i, t, stretch*x.At(i, t)+shift)
			}
		}
		xs = append(xs, x)
		covariances = append(covariances, kit.Product(root, root))
	}
	signals = spd.NewArray(kit.Flatten(xs...), trials, channels, samples)
	truths = spd.NewArray(kit.Flatten(covariances...), trials, channels, channels)
	return signals, truths
}

// meanError is NaN if an estimate is singular or missing.
func meanError(estimates, truths spd.Array) (mean float64) {
	var distances spd.Array
	if spd.Distance(context.Background(), &distances, estimates, truths, spd.Riemann, nil) != nil {
		return math.NaN()
	}
	for _, d := range distances.Data {
		mean += d / trials
	}
	return mean
}

func compare(title string, noise law) *plot.Plot {
	p := chart.New(title, "samples per channel", "error")
	fmt.Printf("\n| %s, T/n = |", title)
	for _, ratio := range samplesPerChannel {
		fmt.Printf(" %g |", ratio)
	}
	fmt.Println("\n|---|" + strings.Repeat("---|", len(samplesPerChannel)))
	for k, e := range estimators {
		var points plotter.XYs
		fmt.Printf("| %s |", e.name)
		for _, ratio := range samplesPerChannel {
			signals, truths := draw(int(ratio*channels), noise)
			distance := meanError(e.estimate(signals), truths)
			fmt.Printf(" %.2f |", distance)
			if !math.IsNaN(distance) {
				points = append(points, plotter.XY{X: ratio, Y: distance})
			}
		}
		fmt.Println()
		chart.AddCurve(p, e.name, k, points)
	}
	chart.LogScale(&p.X)
	chart.LogScale(&p.Y)
	p.Y.Min, p.Y.Max = 0.2, 30
	p.Legend.Top, p.Legend.Left = false, true
	return p
}
