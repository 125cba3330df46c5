// Command neon estimates the speed of the NEON kernels on a machine that cannot run them. It
// needs llvm-objdump and llvm-mca of LLVM 19 or later, and qemu-aarch64.
//
//	go run ./bench/neon
package main

import (
	"flag"
	"log"
	"os"
	"os/exec"
	"path/filepath"
)

var (
	backend = flag.String("backend", "", "act as the child that is counted, on this backend")
	order   = flag.Int("n", 0, "the child's order")
	calls   = flag.Int("calls", 0, "the child's number of calls")
	verbose = flag.Bool("v", false, "list each loop, and each function's instructions")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if *backend != "" {
		takeLogs()
	} else if err := estimate(); err != nil {
		log.Fatal(err)
	}
}

func estimate() error {
	folder, err := os.MkdirTemp("", "neon")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	program := filepath.Join(folder, "arm64")
	build := command("go", "build", "-o", program, "github.com/spdopt/spdopt/bench/neon")
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
	if err := build.Run(); err != nil {
		return err
	}
	if err := rateLoops(program); err != nil {
		return err
	}
	return countInstructions(program)
}

// command prefers Debian's name for a tool of LLVM 19.
func command(name string, arguments ...string) *exec.Cmd {
	if path, err := exec.LookPath(name + "-19"); err == nil {
		name = path
	}
	cmd := exec.Command(name, arguments...)
	cmd.Stderr = os.Stderr
	return cmd
}
