package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/internal/chart"
	"github.com/spdopt/spdopt/kernel"
)

// drawSpeed plots our speed over that of the faster peer.
func drawSpeed(backend kernel.Backend, all []measurement) {
	file := *picture
	if file == "" {
		if narrowed() {
			return
		}
		file = "docs/speed.svg"
	}
	p := chart.New(fmt.Sprintf("Against the faster of NumPy and a C loop; %s, one core", backend), "n", "times faster")
	chart.LogScale(&p.X)
	chart.LogScale(&p.Y)
	for k, curve := range []struct{ name, operation, length string }{
		{"log, long batch", "log", long}, {"distance, long batch", "distance", long},
		{"log, one matrix", "log", "1"}, {"distance, one matrix", "distance", "1"},
	} {
		var points plotter.XYs
		for _, m := range all {
			if m.n > 0 && m.operation == curve.operation && m.length == curve.length {
				points = append(points, plotter.XY{X: float64(m.n), Y: min(m.numpy.over(m.ours), m.cLoop.over(m.ours))})
			}
		}
		if points != nil {
			chart.AddCurve(p, curve.name, k, points)
		}
	}
	chart.AddLevel(p, "as fast", 1)
	p.Y.Min, p.Y.Max = min(p.Y.Min, 1)/1.2, max(p.Y.Max, 1)*1.5
	var image bytes.Buffer
	workload.Must(chart.Write(&image, strings.TrimPrefix(filepath.Ext(file), "."), p))
	workload.Must(os.WriteFile(file, image.Bytes(), 0o666))
}
