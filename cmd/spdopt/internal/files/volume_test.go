package files

import (
	"flag"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/npy"
)

var twins = flag.String("twins", "", "a folder of images, each with nibabel's reading in NAME.npy")

// python/tests/test_nifti.py runs this.
func TestVolumesEqualTheirTwins(t *testing.T) {
	if *twins == "" {
		t.Skip("no -twins")
	}
	paths, _ := filepath.Glob(filepath.Join(*twins, "*.npy"))
	if len(paths) == 0 {
		t.Fatal("no twins")
	}
	for _, path := range paths {
		want, dims, err := npy.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		in, err := Open(strings.TrimSuffix(path, ".npy"), table.Options{})
		if err != nil {
			t.Fatal(err)
		}
		got := make([]float64, len(want))
		if !slices.Equal(in.Shape(), dims) || in.ReadValues(got, 0) != nil || !slices.Equal(got, want) {
			t.Errorf("%s differs from its twin", in.Name)
		}
		in.Close()
	}
}
