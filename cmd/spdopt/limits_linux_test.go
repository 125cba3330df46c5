package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestHugeSignals(t *testing.T) {
	for _, c := range []struct {
		shape, fortran, flags, want string
		code, files                 int
	}{
		{"64, 16777217", "False", "--window 512 --hop 8000000", "(3, 64, 64)", 0, 2},
		{"8, 67108864", "False", "", "not enough memory", 1, 1},
		{"65536, 8, 1024", "True", "", "not enough memory", 1, 1},
	} {
		folder := t.TempDir()
		path := filepath.Join(folder, "x.npy")
		fields := "{'descr': '<f4', 'fortran_order': " + c.fortran + ", 'shape': (" + c.shape + ")}"
		header := fmt.Sprintf("\x93NUMPY\x01\x00\x76\x00%-117s\n", fields)
		if err := errors.Join(os.WriteFile(path, []byte(header), 0o666), os.Truncate(path, 5<<30)); err != nil {
			t.Skip("no sparse file:", err)
		}
		script := "ulimit -v 3072000 && spdopt info >/dev/null || exit 99; spdopt cov x.npy --workers 2 " + c.flags
		cmd := exec.CommandContext(t.Context(), "sh", "-c", script)
		cmd.Dir = folder
		said, _ := cmd.CombinedOutput()
		code := cmd.ProcessState.ExitCode()
		if code == 99 {
			t.Skip("this build does not start under the limit")
		}
		entries, _ := os.ReadDir(folder)
		if code != c.code || len(entries) != c.files || !strings.Contains(string(said), c.want) {
			t.Errorf("(%s): exit code %d, the files %v, and %.300s", c.shape, code, entries, said)
		}
	}
}
