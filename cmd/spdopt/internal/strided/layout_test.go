package strided

import (
	"slices"
	"testing"
)

func TestLocate(t *testing.T) {
	for name, c := range map[string]struct {
		layout Layout
		want   []int
	}{
		"list":         {ColumnMajor([]int{3}), []int{0, 1, 2}},
		"row-major":    {RowMajor([]int{2, 1, 3}), []int{0, 1, 2, 3, 4, 5}},
		"column-major": {ColumnMajor([]int{2, 3, 2}), []int{0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11}},
		"last of one":  {ColumnMajor([]int{2, 3, 1}), []int{0, 2, 4, 1, 3, 5}},
		"rotated":      {RowMajor([]int{2, 3, 2}).Rotated(1, 2), []int{0, 2, 4, 1, 3, 5, 6, 8, 10, 7, 9, 11}},
		"many axes":    {ColumnMajor([]int{2, 1, 1, 1, 1, 1, 1, 1, 1, 2}), []int{0, 2, 1, 3}},
	} {
		for from := range c.want {
			got := make([]int, len(c.want)-from)
			c.layout.Locate(got, from)
			if !slices.Equal(got, c.want[from:]) {
				t.Errorf("%s, from %d: got %v, want %v", name, from, got, c.want[from:])
			}
		}
	}
}
