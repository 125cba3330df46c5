package output

import (
	"fmt"
	"image/color"
	"io"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/internal/chart"
	"github.com/spdopt/spdopt/spd"
)

// Residuals are counted in bins, so that the plot's memory does not grow with the batch.
const binsPerDecade = 20

// histogram counts whole numbers.
type histogram map[int]int

// quantile returns the q-quantile of the numbers, or 0 if there are none.
func (h histogram) quantile(q float64) int {
	total := 0
	for _, count := range h {
		total += count
	}
	keys, rank := slices.Sorted(maps.Keys(h)), int(math.Round(q*float64(total-1)))
	for _, key := range keys {
		rank -= h[key]
		if rank < 0 {
			return key
		}
	}
	return 0
}

// convergence gathers and draws what --plot shows.
type convergence struct {
	out           io.Writer
	format, title string
	tolerance     float64
	residuals     []histogram // by iteration
	iterations    histogram
}

func newConvergence(out io.Writer, format string, used *batch.Result) *convergence {
	return &convergence{
		out: out, format: format, tolerance: used.Solver.Tolerance, iterations: histogram{},
		title: fmt.Sprintf("%s, penalty %s, by %s", used.Problem.Loss, used.Problem.Penalty, used.Solver.Method),
	}
}

func (c *convergence) addIterate(line batch.Iterate) {
	for len(c.residuals) <= line.Iteration {
		c.residuals = append(c.residuals, histogram{})
	}
	residual := min(max(line.Residual, 1e-17), 1e300)
	if !math.IsNaN(residual) {
		c.residuals[line.Iteration][int(math.Round(binsPerDecade*math.Log10(residual)))]++
	}
}

// addCounts notes the iterations of the items that were solved.
func (c *convergence) addCounts(r *batch.Result) {
	for k, status := range r.Status {
		switch status {
		case input.Skipped, spd.NotFinite, spd.NotSymmetric, spd.NotPositive:
		default:
			c.iterations[r.Iterations[k]]++
		}
	}
}

// curve is a quantile of the residuals, by iteration.
func (c *convergence) curve(q float64) (points plotter.XYs) {
	for iteration, h := range c.residuals {
		points = append(points, plotter.XY{X: float64(iteration), Y: math.Pow(10, float64(h.quantile(q))/binsPerDecade)})
	}
	return points
}

func (c *convergence) draw() error {
	left := chart.New(c.title, "iteration", "residual of the items still running")
	chart.LogScale(&left.Y)
	left.X.Tick.Marker = chart.WholeTicks
	left.X.Min, left.X.Max, left.Y.Min, left.Y.Max = 0, 1, c.tolerance/10, c.tolerance*10
	if len(c.residuals) > 0 {
		c.addBand(left, "all", 0, 40)
		c.addBand(left, "10% to 90%", 0.1, 90)
		chart.AddCurve(left, "median", 0, c.curve(0.5))
	}
	chart.AddLevel(left, "tolerance", c.tolerance)
	return chart.Write(c.out, c.format, left, c.counts())
}

// addBand shades the residuals between the quantiles tail and 1 − tail.
func (c *convergence) addBand(p *plot.Plot, name string, tail float64, opacity uint8) {
	upper := c.curve(1 - tail)
	slices.Reverse(upper)
	outline := append(c.curve(tail), upper...)
	band := &plotter.Polygon{XYs: []plotter.XYs{outline}, Color: color.NRGBA{R: 0x1f, G: 0x77, B: 0xb4, A: opacity}}
	p.Add(band)
	p.Legend.Add(name, band)
}

func (c *convergence) counts() *plot.Plot {
	p := chart.New("Iterations to finish", "iterations", "items")
	low, high := c.iterations.quantile(0), c.iterations.quantile(1)
	width := (high-low)/40 + 1
	bars := &plotter.Histogram{Width: float64(width), FillColor: chart.Color(0), LineStyle: plotter.DefaultLineStyle}
	bars.Color = color.White
	for from := low; from <= high; from += width {
		bars.Bins = append(bars.Bins, plotter.HistogramBin{Min: float64(from) - 0.5, Max: float64(from+width) - 0.5})
	}
	for iterations, count := range c.iterations {
		bars.Bins[(iterations-low)/width].Weight += float64(count)
	}
	p.Add(bars)
	p.X.Min, p.X.Max, p.Y.Max = p.X.Min-1, p.X.Max+1, max(p.Y.Max, 1)
	p.X.Tick.Marker, p.Y.Tick.Marker = chart.WholeTicks, chart.WholeTicks
	return p
}
