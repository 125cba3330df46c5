package files

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/npy"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func writeList(t *testing.T, to io.Writer, values ...float64) {
	t.Helper()
	w, err := npy.NewWriter(to, []int{len(values)}, "float64")
	must(t, err)
	must(t, w.WriteValues(values), w.Close())
}

func readList(t *testing.T, contents []byte) ([]float64, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	must(t, os.WriteFile(path, contents, 0o666))
	in, err := Open(path, table.Options{})
	if err != nil {
		return nil, err
	}
	defer in.Close()
	values := make([]float64, in.Shape()[0])
	return values, in.ReadValues(values, 0)
}

func TestFlippedBitIsNeverAWrongValue(t *testing.T) {
	rng, want := rand.New(rand.NewPCG(1, 2)), make([]float64, 2000)
	for k := range want {
		want[k] = rng.NormFloat64()
	}
	var gzipped, archived bytes.Buffer
	stream, archive := gzip.NewWriter(&gzipped), zip.NewWriter(&archived)
	member, err := archive.Create("a.npy")
	writeList(t, stream, want...)
	writeList(t, member, want...)
	must(t, err, stream.Close(), archive.Close())
	for _, whole := range [][]byte{gzipped.Bytes(), archived.Bytes()} {
		_, err := readList(t, append(slices.Clone(whole), make([]byte, 16)...))
		must(t, err)
		for range 60 {
			damaged, at := slices.Clone(whole), rng.IntN(len(whole))
			damaged[at] ^= 1 << rng.IntN(8)
			if got, err := readList(t, damaged); err == nil && !slices.Equal(got, want) {
				t.Errorf("damage to byte %d passed", at)
			}
		}
	}
}

func TestRepeatedNameMeansTheLast(t *testing.T) {
	var contents bytes.Buffer
	archive := zip.NewWriter(&contents)
	for _, value := range []float64{1, 2} {
		member, err := archive.Create("a.npy")
		must(t, err)
		writeList(t, member, value)
	}
	must(t, archive.Close())
	if got, err := readList(t, contents.Bytes()); err != nil || got[0] != 2 {
		t.Errorf("read %v, %v", got, err)
	}
}
