package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestIdentifiersAreNotPrices(t *testing.T) {
	for step, want := range map[int]bool{0: false, 1: true} {
		text := "date,a,b\n"
		for row := range 60 {
			text += fmt.Sprintf("2024-01-%02d,%d,%.2f\n", row%20+1, 10001+row/20+step*row*row, math.Sin(float64(row*row)))
		}
		got, err := Parse([]byte(text), Options{})
		if err != nil {
			t.Fatal(err)
		}
		if strings.Contains(strings.Join(got.Warnings, " "), "like prices") != want {
			t.Errorf("step %d: warnings %q", step, got.Warnings)
		}
	}
}

func FuzzOptions(f *testing.F) {
	for switches := range uint8(32) {
		f.Add([]byte("date,g,a,b\n2024-01-05,1,3,4\n2024-01-04,1,5,-99\n2024-01-03,2,2,7\n2024-01-02,2,4,1\n2024-01-01,2,6,2\n"), "3-4", "", "", switches)
		f.Add([]byte("t;g;a\n3 Jan 2024 9:30 pm;x;1,5\n4 Jan 2024 9:30 am;x;2\n5 Jan 2024 1:00 pm;y;3\n6 Jan 2024 2:00 pm;y;4\n"), "*", "t", "g", switches)
	}
	f.Fuzz(func(t *testing.T, data []byte, columns, exclude, groupBy string, switches uint8) {
		got, err := Parse(bytes.Clone(data), Options{
			Columns: strings.Fields(columns), Exclude: strings.Fields(exclude), GroupBy: groupBy, Missing: []float64{-99},
			Returns:     []string{"", "", "simple", "log"}[switches&3],
			DropMissing: switches&4 != 0, Labels: switches&8 != 0, RowsAreChannels: switches&16 != 0,
		})
		if err == nil && (len(got.Values) != got.Rows*got.Cols || got.Rows < 1 || got.Cols < 1 ||
			slices.ContainsFunc(got.Values, func(x float64) bool { return math.IsNaN(x * 0) })) {
			t.Fatalf("got %+v", got)
		}
	})
}
