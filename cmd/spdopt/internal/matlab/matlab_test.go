package matlab

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/internal/shape"
)

func words(list ...uint32) []byte {
	b, _ := binary.Append(nil, binary.LittleEndian, list)
	return b
}

func tagged(kind uint32, parts ...[]byte) []byte {
	b := slices.Concat(parts...)
	return slices.Concat(words(kind, uint32(len(b))), b, make([]byte, -len(b)&7))
}

func matrix(class uint32, name string, rows, columns uint32, parts ...[]byte) []byte {
	return tagged(miMatrix, tagged(miUint32, words(class, 0)), tagged(miInt32, words(rows, columns)),
		tagged(miInt8, []byte(name)), slices.Concat(parts...))
}

func deflated(variable []byte) []byte {
	var b bytes.Buffer
	w := zlib.NewWriter(&b)
	_, _ = w.Write(variable)
	_ = w.Close()
	return append(words(miCompressed, uint32(b.Len())), b.Bytes()...)
}

func level5File(variables ...[]byte) []byte {
	return slices.Concat(make([]byte, 124), []byte("\x00\x01IM"), slices.Concat(variables...))
}

func read(file []byte, name string) ([]float64, error) {
	a, err := Read(bytes.NewReader(file), int64(len(file)), name)
	if err != nil {
		return nil, err
	}
	values := make([]float64, shape.Size(a.Shape())*a.Parts())
	return values, a.ReadValues(values, 0)
}

var (
	leaf   = matrix(doubleClass, "", 2, 3, tagged(miUint8, []byte{1, 4, 2, 5, 3, 6}))
	nested = matrix(structClass, "s", 1, 1, tagged(miInt32, words(2)), tagged(miInt8, []byte("t\x00c\x00")),
		matrix(charClass, "", 0, 0), matrix(cellClass, "", 1, 2, matrix(sparseClass, "", 9, 9), leaf))
	complexCell = matrix(cellClass, "c", 1, 1,
		matrix(doubleClass|complexFlag, "", 3, 1, tagged(miUint8, []byte{1, 3, 5}), tagged(miInt64, words(2, 0, 4, 0, 6, 0))))
	samples = map[string][]byte{
		"level 4":    slices.Concat(words(50, 2, 3, 0, 2), []byte("x\x00"), []byte{1, 4, 2, 5, 3, 6}),
		"plain":      level5File(nested),
		"compressed": level5File(deflated(nested)),
		// The parts of these three numbers read as the six of the others.
		"complex level 4":    slices.Concat(words(50, 1, 3, 1, 2), []byte("x\x00"), []byte{1, 3, 5, 2, 4, 6}),
		"complex":            level5File(complexCell),
		"complex compressed": level5File(deflated(complexCell)),
	}
	sampleValues = []float64{1, 2, 3, 4, 5, 6}
)

func TestTruncationIsAnError(t *testing.T) {
	for kind, file := range samples {
		if got, err := read(file, ""); err != nil || !slices.Equal(got, sampleValues) {
			t.Fatalf("%s: %v, %v", kind, got, err)
		}
		for length := range file {
			if _, err := read(file[:length], ""); err == nil || errors.As(err, new(NameError)) {
				t.Errorf("%s cut to %d bytes: %v", kind, length, err)
			}
		}
	}
}

func TestFlippedBitsNeverChangeCompressedNumbers(t *testing.T) {
	for kind, file := range samples {
		member := "s.c{2}"
		if strings.HasPrefix(kind, "complex") {
			member = "c{1}"
		}
		for bit := range 8 * len(file) {
			flipped := slices.Clone(file)
			flipped[bit/8] ^= 1 << (bit % 8)
			for _, name := range []string{"", member} {
				got, err := read(flipped, name)
				unnoticed := err == nil && !slices.Equal(got, sampleValues)
				if strings.HasSuffix(kind, "compressed") && (unnoticed || errors.As(err, new(NameError))) {
					t.Errorf("bit %d, name %q: %v, %v", bit, name, got, err)
				}
			}
		}
	}
}

func TestLimits(t *testing.T) {
	deep := leaf
	for range maxDepth {
		deep = matrix(cellClass, "", 1, 1, deep)
	}
	for want, variable := range map[string][]byte{
		"32 deep":      matrix(cellClass, "c", 1, 1, deep),
		"past the end": matrix(cellClass, "c", 1<<20, 1<<20),
		"do not fit":   matrix(doubleClass, "x", 1<<20, 1<<20, tagged(miDouble)),
		"fit its shape": matrix(doubleClass|complexFlag, "x", 1, 2, tagged(miUint8, []byte{1, 2}),
			tagged(miUint8, []byte{1})),
		"the limit is 256": matrix(doubleClass, strings.Repeat("x", 257), 0, 0),
		"searched through": deflated(matrix(cellClass, "c", 1, maxVisits, bytes.Repeat(tagged(miMatrix), maxVisits))),
	} {
		if _, err := read(level5File(variable), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	huge := slices.Concat(words(0, 1<<14, 1<<14, 0, 2), []byte("x\x00"), make([]byte, 512))
	if _, err := Read(bytes.NewReader(huge), 22+8<<28, "x"); err == nil || !strings.Contains(err.Error(), "2 GiB") {
		t.Errorf("reading 2 GiB: %v", err)
	}
	huge = slices.Concat(words(0, 1<<14, 1<<13, 1, 2), huge[20:])
	if _, err := Read(bytes.NewReader(huge), 22+8<<28, "x"); err == nil || !strings.Contains(err.Error(), "2 GiB") {
		t.Errorf("reading 2 GiB in two parts: %v", err)
	}
	if _, err := NewWriter(io.Discard, []int{1 << 27}, "complex128", 0); err == nil {
		t.Error("2 GiB in two parts were accepted")
	}
	for _, dims := range [][]int{{1 << 28}, {0, math.MaxInt32 + 1}} {
		if _, err := NewWriter(io.Discard, dims, "float64", 0); err == nil {
			t.Errorf("the shape %v was accepted", dims)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range samples {
		f.Add(file, "")
		f.Add(file, "s(1).c{1,2}")
		f.Add(file, "c{1}")
	}
	f.Fuzz(func(t *testing.T, file []byte, name string) {
		Detect(file)
		if _, err := read(file, name); err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("more than one line: %q", err)
		}
	})
}
