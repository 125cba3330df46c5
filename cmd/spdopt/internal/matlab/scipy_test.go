package matlab

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/npy"
)

var scipyFolder = flag.String("scipy", "", "a folder of files X.mat, each with SciPy's reading as X.mat.npz")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parts(r *npy.Reader) ([]float64, error) {
	if !r.IsComplex() {
		return r.ReadAll()
	}
	values := make([]complex128, shape.Size(r.Shape()))
	return raw.Floats(values), r.ReadComplex(values, 0)
}

func TestReadsAsSciPy(t *testing.T) {
	if *scipyFolder == "" {
		t.Skip("python/tests/test_matlab.py runs this")
	}
	paths := must(filepath.Glob(filepath.Join(*scipyFolder, "*.mat")))
	if len(paths) == 0 {
		t.Fatal("no files")
	}
	for _, path := range paths {
		file, zipped := must(os.ReadFile(path)), must(os.ReadFile(path+".npz"))
		archive := must(npy.NewArchive(bytes.NewReader(zipped), int64(len(zipped))))
		all := new(search)
		err := all.run(bytes.NewReader(file), int64(len(file)))
		if err != nil ||
			all.numeric.count != len(archive.Names()) || !Detect(file) {
			t.Errorf("%s: listed %s, want %v: %v", path, &all.numeric, archive.Names(), err)
		}
		for _, name := range archive.Names() {
			want, array := must(archive.Open(name)), must(Read(bytes.NewReader(file), int64(len(file)), name))
			got := must(read(file, name))
			if !slices.Equal(array.Shape(), want.Shape()) ||
				!slices.Equal(got, must(parts(want))) {
				t.Errorf("%s:%s is %v %v", path, name, array.Shape(), got)
			}
		}
	}
}
