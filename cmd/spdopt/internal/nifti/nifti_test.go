package nifti

import (
	"bytes"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/internal/shape"
)

// counting returns an image whose values are their own row-major indices.
func counting(t testing.TB, o Output) (file []byte, values []float64) {
	values = make([]float64, shape.Size(o.Dims))
	for i := range values {
		values[i] = float64(i)
	}
	var out bytes.Buffer
	w := NewWriter(&out, o)
	for part := range slices.Chunk(values, 1237) {
		if err := w.WriteValues(part); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), values
}

func read(file []byte) ([]float64, error) {
	h, err := ParseHeader(file)
	if err != nil {
		return nil, err
	}
	source, err := h.Open(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return nil, err
	}
	values := make([]float64, shape.Size(source.Shape()))
	half := len(values) / 2
	if err := source.ReadValues(values[half:], half); err != nil {
		return nil, err
	}
	return values, source.ReadValues(values[:half], 0)
}

func TestRoundTrip(t *testing.T) {
	// The last two need NIfTI-2, and more than one slab.
	for _, dims := range [][]int{{1}, {5, 3}, {4, 3, 2, 1, 6}, {70000, 2, 1}, {101, 90, 80, 6}} {
		file, want := counting(t, Output{Dims: dims, Float32: true})
		if got, err := read(file); err != nil || !slices.Equal(got, want) {
			t.Errorf("%v does not read back: %v", dims, err)
		}
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	file, _ := counting(t, Output{Dims: []int{2, 3, 2}})
	for size := range file {
		if _, err := read(file[:size]); err == nil {
			t.Errorf("%d of %d bytes were read", size, len(file))
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, like := range []*Header{nil, {fields: fields2{Size: size2, QformCode: 1}}} {
		file, _ := counting(f, Output{Dims: []int{2, 1, 2, 1, 6}, Order: 3, Like: like, Float32: true})
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if values, err := read(file); err == nil && len(values) > len(file) {
			t.Errorf("%d values came from %d bytes", len(values), len(file))
		}
	})
}
