package testkit

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spdopt/spdopt/npy"
)

// Recording reads a .npy file of real data from the folder that SPDOPT_DATA names.
// Without the folder it skips the test.
func Recording(t testing.TB, name string) (values []float64, shape []int) {
	t.Helper()
	folder := os.Getenv("SPDOPT_DATA")
	if _, err := os.Stat(folder); err != nil {
		t.Skip("the real recordings are absent; SPDOPT_DATA names their folder")
	}
	values, shape, err := npy.ReadFile(filepath.Join(folder, name+".npy"))
	if err != nil {
		t.Fatal(err)
	}
	return values, shape
}

// Signals names the recordings that are signals, all of them undamaged.
var Signals = []string{
	"eeg/ssvep_a_raw", "eeg/ssvep_a_filterbank", "eeg/ssvep_b_filterbank", "eeg/motor_8_30hz", "eeg/motor_raw_30s",
	"eeg/blinks", "meg/kit_tesla", "meg/neuromag_mixed_units", "finance/pypfopt_returns",
}
