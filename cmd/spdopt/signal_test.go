//go:build unix

package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/spdopt/spdopt/npy"
)

// start runs fn exp on a stream that has only begun, over an earlier output.
func start(t *testing.T, stdout *os.File, args ...string) (cmd *exec.Cmd, rest func()) {
	cmd = exec.CommandContext(t.Context(), "spdopt", append([]string{"fn", "exp", "-"}, args...)...)
	cmd.Dir = t.TempDir()
	if stdout != nil {
		cmd.Stdout = stdout
	}
	stdin, err := cmd.StdinPipe()
	err = errors.Join(err, os.WriteFile(filepath.Join(cmd.Dir, "earlier"), []byte("intact"), 0o666), cmd.Start())
	if err != nil {
		t.Fatal("cannot start spdopt:", err)
	}
	const half = 1 << 19
	w, _ := npy.NewWriter(stdin, []int{2 * half, 1, 1}, "float64")
	rest = func() { _ = w.WriteValues(make([]float64, half)) }
	rest()
	return cmd, rest
}

func expectEnd(t *testing.T, cmd *exec.Cmd, wantCode, wantFiles int) {
	t.Helper()
	_ = cmd.Wait()
	earlier, _ := os.ReadFile(filepath.Join(cmd.Dir, "earlier"))
	entries, _ := os.ReadDir(cmd.Dir)
	if code := cmd.ProcessState.ExitCode(); code != wantCode || string(earlier) != "intact" || len(entries) != wantFiles {
		t.Errorf("exit code %d, an earlier output of %d bytes, and the files %v", code, len(earlier), entries)
	}
}

func TestSignals(t *testing.T) {
	// Each signal has an exit code, and a number of files that are left.
	endings := map[syscall.Signal][2]int{syscall.SIGINT: {1, 1}, syscall.SIGTERM: {1, 1}, syscall.SIGKILL: {-1, 2}}
	for signal, want := range endings {
		cmd, _ := start(t, nil, "-o", "earlier")
		for entries, _ := os.ReadDir(cmd.Dir); len(entries) < 2; entries, _ = os.ReadDir(cmd.Dir) {
			time.Sleep(time.Millisecond)
		}
		_ = cmd.Process.Signal(signal)
		expectEnd(t, cmd, want[0], want[1])
	}
}

func TestClosedPipe(t *testing.T) {
	reader, writer, _ := os.Pipe()
	_ = reader.Close()
	defer writer.Close()
	cmd, rest := start(t, writer, "-o", "-", "--report", "earlier")
	rest()
	expectEnd(t, cmd, 1, 1)
}
