package table

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	kit "github.com/spdopt/spdopt/internal/testkit"
)

func BenchmarkParse(b *testing.B) {
	const rows, cols = 50000, 32
	for _, name := range []string{"full", "short", "dated", "commas"} {
		rng, text := kit.Seeded(1), new(strings.Builder)
		for i := range rows {
			if name == "dated" {
				text.WriteString(time.Date(1900, 1, 1+i, 0, 0, 0, 0, time.UTC).Format("2006-01-02,"))
			}
			for j := range cols {
				format := map[string]string{"full": "%v"}[name]
				if format == "" {
					format = "%.6f"
				}
				fmt.Fprintf(text, format, rng.NormFloat64())
				text.WriteByte(",\n"[(j+1)/cols])
			}
		}
		data := []byte(text.String())
		if name == "commas" {
			data = []byte(strings.NewReplacer(",", ";", ".", ",").Replace(text.String()))
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Parse(bytes.Clone(data), Options{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows*cols), "ns/cell")
		})
	}
}
