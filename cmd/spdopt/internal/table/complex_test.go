package table

import (
	"slices"
	"strings"
	"testing"
)

func TestComplexCellsAreRefused(t *testing.T) {
	for _, text := range []string{
		" (1.0e+00+2.0e-01j)  (3.0e+00-4.0e+00j)\n (5.0e+00+0.0e+00j)  (7.0e+00+-1.0e+00j)\n",
		"2,1+2i\n1-2i,3\n",
		"z,a,b\n1+2i,1,5\n3-1i,4,2\n2+2i,3,9\n",
		"a,b,z\n1,5,1.0 + 2.0im\n4,2,3.0 - 1.0im\n3,9,2.0 + 2.0im\n",
		"a;b\n1;5\n4;2,5j\n3;9\n7;1\n",
	} {
		_, err := Parse([]byte(text), Options{DropMissing: true})
		if err == nil || !strings.Contains(err.Error(), "holds the complex number") {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestComplexCellsMayBeLeftOut(t *testing.T) {
	const text = "a,b,z\n7,5,1+2i\n4,2,3-1i\n3,9,2+2i\n"
	for _, c := range []struct {
		text    string
		options Options
	}{
		{text, Options{Exclude: []string{"z"}}},
		{text, Options{Columns: []string{"1-2"}}},
		{"# 1+2i\nsite,a,b\n1i,7,5\n2i,4,2\n2j,3,9\n", Options{}},
	} {
		got, err := Parse([]byte(c.text), c.options)
		if err != nil || !slices.Equal(got.Values, []float64{7, 5, 4, 2, 3, 9}) {
			t.Errorf("%q: %v, %v", c.text, got, err)
		}
	}
}
