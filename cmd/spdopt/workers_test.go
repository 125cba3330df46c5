package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/spd"
)

func TestDefaultWorkersFitTheMemory(t *testing.T) {
	if best := kernel.Available()[0]; best != kernel.AVX512 && best != kernel.AVX2 {
		t.Skip("scalar workspaces are small")
	}
	folder, rng := t.TempDir(), kit.Seeded(1)
	// This is the largest order that is solved in the lanes, and so the hungriest.
	matrices := spd.FromMatrices(kit.Many(20, func() *mat.Dense { return kit.Covariance(rng, 63) })...)
	if err := npy.WriteFile(filepath.Join(folder, "in.npy"), matrices.Data, matrices.Shape); err != nil {
		t.Fatal(err)
	}
	run := func(workers string) (result []byte, usedAll bool) {
		var summary bytes.Buffer
		cmd := exec.Command("spdopt", "batch", "in.npy", "-o", "-", "--workers", workers)
		cmd.Dir, cmd.Env, cmd.Stderr = folder, append(os.Environ(), "GOMAXPROCS=64"), &summary
		result, err := cmd.Output()
		if err != nil {
			t.Fatal(err, summary.String())
		}
		return result, bytes.Contains(summary.Bytes(), []byte("with 64 workers"))
	}
	limited, usedAll := run("0")
	if usedAll {
		t.Error("the default is not limited")
	}
	if all, usedAll := run("64"); !usedAll || !bytes.Equal(all, limited) {
		t.Error("--workers is overruled, or changes the result")
	}
}
