package npy_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/npy"
)

// file builds a .npy file by hand.
func file(version byte, header string, data ...any) []byte {
	out := []byte{0x93, 'N', 'U', 'M', 'P', 'Y', version, 0}
	out = binary.LittleEndian.AppendUint32(out, uint32(len(header)))
	if version == 1 {
		out = out[:10]
	}
	out = append(out, header...)
	var order binary.ByteOrder = binary.LittleEndian
	if strings.Contains(header, ">") {
		order = binary.BigEndian
	}
	for _, values := range data {
		out, _ = binary.Append(out, order, values)
	}
	return out
}

func plain(descr, shape string, data ...any) []byte {
	return file(1, fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': %s, }\n", descr, shape), data...)
}

func stream(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }

func readAll(r io.Reader) ([]float64, []int, error) {
	reader, err := npy.NewReader(r)
	if err != nil {
		return nil, nil, err
	}
	values, err := reader.ReadAll()
	return values, reader.Shape(), err
}

var readable = map[string]struct {
	data  []byte
	shape []int
	want  []float64
}{
	"float64":     {plain("'<f8'", "(2,)", []float64{1.5, -2}), []int{2}, []float64{1.5, -2}},
	"big float64": {plain("'>f8'", "(2,)", []float64{1.5, -2}), []int{2}, []float64{1.5, -2}},
	"big float32": {plain("'>f4'", "(1, 2)", []float32{1.5, -2}), []int{1, 2}, []float64{1.5, -2}},
	"float16": {
		plain("'<f2'", "(6,)", []uint16{0x3c00, 0xc100, 0x7bff, 0x0001, 0x0400, 0xfc00}), []int{6},
		[]float64{1, -2.5, 65504, 0x1p-24, 0x1p-14, math.Inf(-1)},
	},
	"int8":      {plain("'|i1'", "(2,)", []int8{-128, 5}), []int{2}, []float64{-128, 5}},
	"big int16": {plain("'>i2'", "(2,)", []int16{-300, 5}), []int{2}, []float64{-300, 5}},
	"uint64":    {plain("'<u8'", "(1,)", []uint64{1 << 63}), []int{1}, []float64{0x1p63}},
	"scalar":    {plain("'<i4'", "()", int32(7)), []int{}, []float64{7}},
	"empty":     {plain("'<f8'", "(0, 3, 3)"), []int{0, 3, 3}, nil},
	"python 2":  {plain("u'<f8'", "(1L, 1L)", 4.0), []int{1, 1}, []float64{4}},
	"version 3": {file(3, `{"shape":(1,),"descr":"<f8","fortran_order":False}`, 4.0), []int{1}, []float64{4}},
	"fortran": {
		file(2, "{'descr': '|u1', 'fortran_order': True, 'shape': (2, 3, 2)}", []uint8{0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11}),
		[]int{2, 3, 2}, []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11},
	},
}

func TestRead(t *testing.T) {
	for name, c := range readable {
		for _, source := range []io.Reader{bytes.NewReader(c.data), stream(c.data)} {
			if got, shape, err := readAll(source); err != nil || !slices.Equal(got, c.want) || !slices.Equal(shape, c.shape) {
				t.Errorf("%s: got %v of shape %v, error %v", name, got, shape, err)
			}
		}
		reader, _ := npy.NewReader(bytes.NewReader(c.data))
		for offset := len(c.want) - 1; offset >= 0; offset-- {
			got := make([]float64, len(c.want)-offset)
			if err := reader.ReadValues(got, offset); err != nil || !slices.Equal(got, c.want[offset:]) {
				t.Errorf("%s from %d: got %v, error %v", name, offset, got, err)
			}
		}
	}
}

var refused = map[string][]byte{
	"is empty":         nil,
	"not a .npy":       []byte("a,b\n1,2\n"),
	"ends inside":      plain("'<f8'", "(1,)")[:30],
	"version 9.0":      file(9, "{}"),
	"limit is 65536":   file(2, strings.Repeat(" ", 70000)),
	"pickled":          plain("'|O'", "(1,)"),
	"astype(complex)":  plain("'<c32'", "(1,)"),
	"structured":       plain("[('a', '<f8'), ('b', '<i4')]", "(1,)"),
	"holds text":       plain("'<U3'", "(1,)"),
	"astype":           plain("'<f16'", "(1,)"),
	"truncated":        plain("'<f8'", "(100000000000, 8, 8)", 1.0),
	"no array can":     plain("'<f8'", "(4294967296, 4294967296)"),
	"the shape [-1]":   plain("'<f8'", "(-1,)"),
	"impossible shape": plain("'<f8'", "(2.5,)"),
	"malformed":        file(1, "{'descr': '<f8', 'shape': (1,)}", 1.0),
}

func TestRefuse(t *testing.T) {
	for want, data := range refused {
		for _, source := range []io.Reader{bytes.NewReader(data), stream(data)} {
			if _, _, err := readAll(source); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("want an error with %q, got %v", want, err)
			}
		}
	}
}

func TestStreamSkipsButDoesNotGoBack(t *testing.T) {
	reader, _ := npy.NewReader(stream(plain("'<f4'", "(3,)", []float32{1, 2, 3})))
	got := make([]float64, 1)
	if err := reader.ReadValues(got, 2); err != nil || got[0] != 3 {
		t.Fatalf("got %v, error %v", got, err)
	}
	if reader.ReadValues(got, 0) == nil || reader.ReadValues(got, 3) == nil {
		t.Error("an impossible read succeeded")
	}
}

func TestWrite(t *testing.T) {
	var out bytes.Buffer
	w, err := npy.NewWriter(&out, []int{2}, "float32")
	if err != nil || w.WriteValues([]float64{1.5}) != nil {
		t.Fatal(err)
	}
	if w.Close() == nil || w.WriteValues([]float64{1, 2}) == nil {
		t.Error("a wrong count went unnoticed")
	}
	if w.WriteValues([]float64{0.1}) != nil || w.Close() != nil {
		t.Fatal("the right count was refused")
	}
	header := fmt.Sprintf("%-117s\n", "{'descr': '<f4', 'fortran_order': False, 'shape': (2,), }")
	if want := file(1, header, []float32{1.5, 0.1}); !bytes.Equal(out.Bytes(), want) {
		t.Errorf("got %q, want %q", out.Bytes(), want)
	}

	path := filepath.Join(t.TempDir(), "a.npy")
	values := []float64{1, 2, 3, 4, 5, 1e-300}
	if err := npy.WriteFile(path, values, []int{3, 2}); err != nil {
		t.Fatal(err)
	}
	got, shape, err := npy.ReadFile(path)
	if err != nil || !slices.Equal(got, values) ||
		!slices.Equal(shape, []int{3, 2}) {
		t.Errorf("got %v of shape %v, error %v", got, shape, err)
	}
}

func TestArchive(t *testing.T) {
	var out bytes.Buffer
	zipper := zip.NewWriter(&out)
	for k, name := range []string{"stored.npy", "deflated.npy"} {
		w, _ := zipper.CreateHeader(&zip.FileHeader{Name: name, Method: []uint16{zip.Store, zip.Deflate}[k]})
		_, _ = w.Write(plain("'|u1'", "(4,)", []byte("ABCD")))
	}
	_ = zipper.Close()
	read := func(data []byte, name string) ([]float64, error) {
		archive, err := npy.NewArchive(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return nil, err
		}
		reader, err := archive.Open(name)
		if err != nil {
			return nil, err
		}
		return reader.ReadAll()
	}
	for _, name := range []string{"stored", "deflated"} {
		if got, err := read(out.Bytes(), name); err != nil || !slices.Equal(got, []float64{65, 66, 67, 68}) {
			t.Errorf("%s: got %v, error %v", name, got, err)
		}
	}
	if _, err := read(out.Bytes(), "other"); err == nil || !strings.Contains(err.Error(), `"deflated"`) {
		t.Errorf("the names are not listed: %v", err)
	}
	for _, damaged := range [][]byte{bytes.Replace(out.Bytes(), []byte("ABCD"), []byte("ABCE"), 1), out.Bytes()[:100]} {
		if _, err := read(damaged, "stored"); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("damage went unnoticed: %v", err)
		}
	}
}

// FuzzReader checks that a file and a stream of the same bytes agree, and that
// what is read has its shape's size.
func FuzzReader(f *testing.F) {
	for _, c := range readable {
		f.Add(c.data)
	}
	for _, data := range complexFiles {
		f.Add(data)
	}
	for _, data := range refused {
		f.Add(data[:min(len(data), 200)])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := npy.NewReader(bytes.NewReader(data)); err == nil && r.IsComplex() && !slices.Contains(r.Shape(), 0) {
			if err := r.ReadComplex(make([]complex128, 1), 0); err != nil {
				t.Fatal(err)
			}
		}
		values, shape, err := readAll(bytes.NewReader(data))
		streamed, _, streamErr := readAll(stream(data))
		if (err == nil) != (streamErr == nil) || fmt.Sprint(values) != fmt.Sprint(streamed) {
			t.Fatalf("a file gives %v, %v and a stream %v, %v", values, err, streamed, streamErr)
		}
		size := 1
		for _, length := range shape {
			size *= length
		}
		if err == nil && size != len(values) {
			t.Fatalf("%d values for the shape %v", len(values), shape)
		}
	})
}
