package npy_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/npy"
)

var (
	complexValues = []complex128{1 + 2i, 3 - 4i, 5i, -6, 7 + 8i, 0.5 - 9i}
	complexFiles  = map[string][]byte{
		"complex128":     plain("'<c16'", "(2, 3)", complexValues),
		"big complex128": plain("'>c16'", "(2, 3)", complexValues),
		"big complex64":  plain("'>c8'", "(2, 3)", []float32{1, 2, 3, -4, 0, 5, -6, 0, 7, 8, 0.5, -9}),
		"fortran complex64": file(1, "{'descr': '<c8', 'fortran_order': True, 'shape': (2, 3)}",
			[]complex64{1 + 2i, -6, 3 - 4i, 7 + 8i, 5i, 0.5 - 9i}),
	}
)

func TestReadComplex(t *testing.T) {
	for name, data := range complexFiles {
		for offset := range complexValues {
			for _, source := range []io.Reader{bytes.NewReader(data), stream(data)} {
				r, err := npy.NewReader(source)
				if err != nil || !r.IsComplex() || !strings.HasSuffix(name, r.Dtype()) {
					t.Fatalf("%s: %v", name, err)
				}
				got := make([]complex128, len(complexValues)-offset)
				if r.ReadComplex(got, offset+1) == nil {
					t.Errorf("%s was read past its end", name)
				}
				if err := r.ReadComplex(got, offset); err != nil || !slices.Equal(got, complexValues[offset:]) {
					t.Errorf("%s from %d: got %v, error %v", name, offset, got, err)
				}
			}
		}
		if _, err := npy.NewReader(bytes.NewReader(data[:len(data)-1])); !errors.Is(err, npy.ErrFormat) {
			t.Errorf("%s, truncated: %v", name, err)
		}
	}
}

func TestComplexIsNeverReadAsReal(t *testing.T) {
	for _, data := range [][]byte{complexFiles["complex128"], complexFiles["fortran complex64"], plain("'<c8'", "(0,)")} {
		path := filepath.Join(t.TempDir(), "a.npy")
		r, err := npy.NewReader(bytes.NewReader(data))
		if err := errors.Join(err, os.WriteFile(path, data, 0o600)); err != nil {
			t.Fatal(err)
		}
		_, fromAll := r.ReadAll()
		_, _, fromFile := npy.ReadFile(path)
		for _, err := range []error{r.ReadValues(make([]float64, 2), 0), fromAll, fromFile} {
			if !errors.Is(err, npy.ErrFormat) || !strings.Contains(err.Error(), "ReadComplex") {
				t.Errorf("got %v", err)
			}
		}
	}
	r, _ := npy.NewReader(bytes.NewReader(readable["float64"].data))
	if r.IsComplex() ||
		r.ReadComplex(make([]complex128, 1), 0) == nil {
		t.Error("two real numbers were read as a complex one")
	}
}

func TestWriteComplex(t *testing.T) {
	for dtype, c := range map[string]struct {
		descr string
		data  any
	}{"complex128": {"<c16", []complex128{0.1 + 2i, -3i}}, "complex64": {"<c8", []complex64{0.1 + 2i, -3i}}} {
		var out bytes.Buffer
		w, err := npy.NewWriter(&out, []int{2}, dtype)
		if err != nil || w.WriteComplex([]complex128{0.1 + 2i}) != nil {
			t.Fatal(err)
		}
		if w.Close() == nil || w.WriteComplex(make([]complex128, 2)) == nil || w.WriteValues([]float64{1, 2}) == nil {
			t.Error("a wrong count or kind went unnoticed")
		}
		header := fmt.Sprintf("%-117s\n", "{'descr': '"+c.descr+"', 'fortran_order': False, 'shape': (2,), }")
		err = errors.Join(w.WriteComplex([]complex128{complex(0, -3)}), w.Close())
		if err != nil ||
			!bytes.Equal(out.Bytes(), file(1, header, c.data)) {
			t.Errorf("%s: got %q, error %v", dtype, out.Bytes(), err)
		}
	}
	if w, _ := npy.NewWriter(io.Discard, []int{2}, "float64"); w.WriteComplex([]complex128{1i}) == nil {
		t.Error("a complex number was written as two real ones")
	}
}
