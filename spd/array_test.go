package spd_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

func TestAccessorsPanicWithTheShape(t *testing.T) {
	var eigen spd.Array
	must(t, spd.Eigen(t.Context(), &eigen, spd.FromMatrices(kit.Identity(3), kit.Identity(3)), nil))
	// A reused destination has stale numbers in its spare capacity.
	reused := spd.NewArray(make([]float64, 4, 40), 1, 2, 2)
	vector := spd.NewArray(make([]float64, 2, 40), 2)
	mismatched := spd.NewArray(make([]float64, 10), 2, 2, 2)
	for want, access := range map[string]func(){
		"Sym(0) of an array of shape (2, 4, 3): the last two axes":      func() { eigen.Sym(0) },
		"Sym(0) of an array of shape (2,): a matrix needs two axes":     func() { vector.Sym(0) },
		"Sym(0) of an array of shape (2, 2): it is complex":             func() { spd.NewComplex(nil, 2, 2).Sym(0) },
		"Sym(1) of an array of shape (1, 2, 2): the index":              func() { reused.Sym(1) },
		"Sym(1) of an array of shape (2, 2, 2): the length of Data, 10": func() { mismatched.Sym(1) },
		"CDense(0) of an array of shape (2,): a matrix needs two axes":  func() { vector.CDense(0) },
		"CDense(1) of an array of shape (1, 2, 2): the index":           func() { reused.CDense(1) },
		"Index(1) of an array of shape (1, 2, 2): the index":            func() { reused.Index(1) },
		"Index(-1) of an array of shape (2,): the index":                func() { vector.Index(-1) },
		"Index(0) of an array of shape (0, 2): the index":               func() { spd.NewArray(nil, 0, 2).Index(0) },
		"Index(0) of an array of shape (): it has no axis":              func() { spd.NewArray(nil).Index(0) },
		"Index(1) of an array of shape (2, 2, 2): the length of Data":   func() { mismatched.Index(1) },
	} {
		if got := panicOf(access); !strings.Contains(got, want) {
			t.Errorf("got the panic %q, want %q", got, want)
		}
	}
	// CDense takes items that are not square, and Index any item.
	if got := eigen.CDense(1).RawCMatrix(); got.Rows != 4 || !slices.Equal(got.Data[:3], []complex128{1, 1, 1}) {
		t.Errorf("CDense gave %v", got)
	}
	if got := eigen.Index(1).Index(0); !slices.Equal(got.Data, []float64{1, 1, 1}) {
		t.Errorf("Index gave %v", got)
	}
}

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}
