package fanout_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/spdopt/spdopt/internal/fanout"
)

func TestRecoverGetsTheWorkersOwnValue(t *testing.T) {
	cause := new(int)
	for _, workers := range []int{1, 3} {
		func() {
			defer func() {
				if got := recover(); got != cause {
					t.Errorf("%d workers: recovered %v", workers, got)
				}
			}()
			fanout.Run(workers, func(int) { panic(cause) })
		}()
	}
}

func faultyWork(worker int) {
	if worker == 1 {
		panic("the original value")
	}
}

func TestCrashShowsTheWorkersStack(t *testing.T) {
	const inChild = "FANOUT_TEST_CRASH"
	if os.Getenv(inChild) != "" {
		// On the test's own goroutine, package testing would recover first.
		go fanout.Run(2, faultyWork)
		select {}
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
	child.Env = append(os.Environ(), inChild+"=1")
	output, err := child.CombinedOutput()
	if err == nil {
		t.Error("the program did not crash")
	}
	for _, want := range []string{"panic: the original value", "fanout_test.faultyWork"} {
		if !strings.Contains(string(output), want) {
			t.Errorf("the crash lacks %q:\n%s", want, output)
		}
	}
}
