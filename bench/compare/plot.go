package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/internal/chart"
	"github.com/spdopt/spdopt/kernel"
)

// drawSpeed plots our speed over each peer's, with a panel for each operation.
func drawSpeed(backend kernel.Backend, all []measurement) {
	file := *picture
	if file == "" {
		if narrowed() {
			return
		}
		file = "docs/speed.svg"
	}
	panels := each(among("log", "distance"), func(operation string) *plot.Plot {
		p := chart.New(fmt.Sprintf("%s, %s, one core", operation, backend), "n", "times faster")
		chart.LogScale(&p.X)
		chart.LogScale(&p.Y)
		library := map[string]string{"log": "NumPy", "distance": "SciPy"}[operation]
		for k, curve := range []struct {
			name, length string
			peer         func(measurement) laps
		}{
			{"long batch, " + library, long, func(m measurement) laps { return m.numpy }},
			{"long batch, C loop", long, func(m measurement) laps { return m.cLoop }},
			{"one matrix, " + library, "1", func(m measurement) laps { return m.numpy }},
			{"one matrix, C loop", "1", func(m measurement) laps { return m.cLoop }},
		} {
			var points plotter.XYs
			for _, m := range all {
				if m.n > 0 && m.operation == operation && m.length == curve.length {
					points = append(points, plotter.XY{X: float64(m.n), Y: curve.peer(m).over(m.ours)})
				}
			}
			if points != nil {
				chart.AddCurve(p, curve.name, k, points)
			}
		}
		chart.AddLevel(p, "as fast", 1)
		p.Y.Min, p.Y.Max = min(p.Y.Min, 1)/1.2, max(p.Y.Max, 1)*1.2
		return p
	})
	var image bytes.Buffer
	workload.Must(chart.Write(&image, strings.TrimPrefix(filepath.Ext(file), "."), panels...))
	workload.Must(os.WriteFile(file, image.Bytes(), 0o666))
}
