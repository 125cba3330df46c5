// Package chart gives the project's plots one look.
package chart

import (
	"image/color"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Color returns the colour of the k-th series.
func Color(k int) color.Color {
	rgb := []uint32{0x1f77b4, 0xe6730d, 0x2a9d55, 0xc2377c, 0x6b5ca5, 0x7f7f7f}[k%6]
	return color.RGBA{R: uint8(rgb >> 16), G: uint8(rgb >> 8), B: uint8(rgb), A: 0xff}
}

// New returns an empty plot.
func New(title, x, y string) *plot.Plot {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	p := plot.New()
	p.Title.Text = title
	p.X.Label.Text = x
	p.Y.Label.Text = y
	p.Legend.Top = true
	p.Title.Padding, p.Legend.TextStyle.Font.Size = 6, 10
	return p
}

// LogScale makes an axis logarithmic, with at most about eight labels.
func LogScale(axis *plot.Axis) {
	axis.Scale = plot.LogScale{}
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
		first, last := int(math.Floor(math.Log10(low))), int(math.Ceil(math.Log10(high)))
		multiples := []float64{1}
		if last-first <= 3 {
			multiples = []float64{1, 2, 5}
		}
		for exponent := first; exponent <= last; exponent += (last-first)/9 + 1 {
			for _, multiple := range multiples {
				value := multiple * math.Pow10(exponent)
				if value >= low*0.999 && value <= high*1.001 {
					ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 4, 64)})
				}
			}
		}
		return ticks
	})
}

// WholeTicks marks round whole numbers.
var WholeTicks = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
	// The step is the first of 1, 2, 5, 10, 20, … that gives at most eight intervals.
	step := 1
	for k := 0; float64(8*step) < high-low; k++ {
		if k%3 == 1 {
			step = step * 5 / 2
		} else {
			step *= 2
		}
	}
	for value := step * int(math.Ceil(max(low, 0)/float64(step))); float64(value) <= high; value += step {
		ticks = append(ticks, plot.Tick{Value: float64(value), Label: strconv.Itoa(value)})
	}
	return ticks
})

// AddCurve draws the k-th series, with a marker on each point if there are few.
func AddCurve(p *plot.Plot, name string, k int, points plotter.XYs) {
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: Color(k), Width: 1.5}}
	p.Add(line)
	if len(points) > 40 {
		p.Legend.Add(name, line)
		return
	}
	style := draw.GlyphStyle{Color: Color(k), Radius: 2.5, Shape: draw.CircleGlyph{}}
	markers := &plotter.Scatter{XYs: points, GlyphStyle: style}
	p.Add(markers)
	p.Legend.Add(name, line, markers)
}

// AddLevel draws a dashed horizontal line.
func AddLevel(p *plot.Plot, name string, y float64) {
	level := plotter.NewFunction(func(float64) float64 { return y })
	level.Color = Color(5)
	level.Dashes = plotutil.Dashes(1)
	p.Add(level)
	p.Legend.Add(name, level)
}

// Write draws plots side by side, as "png" or "svg".
func Write(w io.Writer, format string, plots ...*plot.Plot) error {
	page, err := draw.NewFormattedCanvas(vg.Length(len(plots))*5*vg.Inch, 3.8*vg.Inch, format)
	if err != nil {
		return err
	}
	canvas := draw.New(page)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: 24, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 12}
	for k, p := range plots {
		p.Draw(tiles.At(canvas, k, 0))
	}
	_, err = page.WriteTo(w)
	return err
}
