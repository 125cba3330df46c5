package testkit

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/spdopt/spdopt/npy"
)

// Recording reads a .npy file of real data from the folder that SPDOPT_DATA names,
// by default shared/data beside the checkout. Without the folder it skips the test.
func Recording(t testing.TB, name string) (values []float64, shape []int) {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	folder := cmp.Or(os.Getenv("SPDOPT_DATA"), filepath.Join(filepath.Dir(source), "..", "..", "..", "shared", "data"))
	if _, err := os.Stat(folder); err != nil {
		t.Skip("the real recordings are absent; SPDOPT_DATA names their folder")
	}
	values, shape, err := npy.ReadFile(filepath.Join(folder, name+".npy"))
	if err != nil {
		t.Fatal(err)
	}
	return values, shape
}
