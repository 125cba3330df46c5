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
		f.Add([]byte("date,g,a,b\n2024-01-05,1,3,4\n2024-01-04,1,5,-99\n"+
			"2024-01-03,2,2,7\n2024-01-02,2,4,1\n2024-01-01,2,6,2\n"), "3-4", "", "", switches)
		f.Add([]byte("t;g;a\n3 Jan 2024 9:30 pm;x;1,5\n4 Jan 2024 9:30 am;x;2\n"+
			"5 Jan 2024 1:00 pm;y;3\n6 Jan 2024 2:00 pm;y;4\n"), "*", "t", "g", switches)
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

func TestAdviceKeepsOneKindOfChannel(t *testing.T) {
	for header, want := range map[string]string{
		"EXG Channel 0,EXG Channel 1,Accel Channel 0,Accel Channel 1,Other,Analog 0": "1-2",
		"eeg_1,eeg_2,eeg_3,gyro_x,gyro_y,flag":                                       "1-3",
		"F3,F4,C3,C4,Pz,flag":                                                        "1-5",
		"EEG 1,EEG 2,EEG 3,EEG 4,Cz,flag":                                            "1-5",
		"Left arm,Left leg,Right arm,Right leg,Head,flag":                            "1-5",
	} {
		text := header + "\n"
		for row := range 40 {
			for column := range 5 {
				text += fmt.Sprintf("%.3f,", math.Sin(float64(row*row+column)))
			}
			text += "0\n"
		}
		got, err := Parse([]byte(text), Options{})
		if err != nil || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "--columns "+want+" keeps") {
			t.Errorf("%s: want --columns %s, got %+v, error %v", header, want, got, err)
		}
		if got, err := Parse([]byte(text), Options{Columns: []string{want}}); err != nil || got.Warnings != nil {
			t.Errorf("%s: following the advice gave %+v, error %v", header, got, err)
		}
	}
}
