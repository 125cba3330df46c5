package main

import (
	"bufio"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/kernel"
)

// matrices returns the length of the batch at order n. It fills whole tiles, and keeps qemu's log short.
func matrices(n int) int { return 256 / n }

func takeLogs() {
	in := workload.Inputs{X: workload.Covariances(1, matrices(*order), *order)}
	run, _ := workload.Runner(job.Job{Operation: "log", Backend: kernel.Backend(*backend)}, in)
	for range *calls {
		run()
	}
}

// countInstructions prints what one more call adds to the instructions of a whole process.
func countInstructions(program string) error {
	fmt.Print("\n| instructions for a log | `neon` | `go` | share |\n|---|---|---|---|\n")
	for _, n := range []int{8, 32} {
		var each [2]float64
		for k, b := range []kernel.Backend{kernel.NEON, kernel.Go} {
			byFunction := map[string]int{}
			for extra, sign := range []int{-1, 1} {
				counts, err := executed(program, "-backend", string(b), "-n", fmt.Sprint(n), "-calls", fmt.Sprint(1+extra))
				if err != nil {
					return err
				}
				for name, count := range counts {
					byFunction[name] += sign * count
				}
			}
			for _, name := range slices.Sorted(maps.Keys(byFunction)) {
				own := float64(byFunction[name]) / float64(matrices(n))
				each[k] += own
				if *verbose && own >= 10 {
					fmt.Printf("%8.0f %s\n", own, name)
				}
			}
		}
		fmt.Printf("| n = %d | %.0f | %.0f | %.2f |\n", n, each[0], each[1], each[0]/each[1])
	}
	return nil
}

// executed reads qemu's log, which lists a block's instructions once and names it at each run.
func executed(program ...string) (byFunction map[string]int, err error) {
	cmd := command("qemu-aarch64", append([]string{"-d", "in_asm,exec,nochain", "-D", "/dev/stdout"}, program...)...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1", "GOGC=off", "GODEBUG=asyncpreemptoff=1")
	trace, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	byFunction = map[string]int{}
	lengths := map[string]int{} // instructions in each block, by its address
	first := ""                 // the address of the block that is being listed
	for lines := bufio.NewScanner(trace); lines.Scan(); {
		line := lines.Text()
		switch {
		case strings.HasPrefix(line, "IN:"):
			first = ""
		case strings.HasPrefix(line, "0x"):
			if first == "" {
				first, _, _ = strings.Cut(strings.TrimLeft(line[2:], "0"), ":")
				lengths[first] = 0
			}
			lengths[first]++
		case strings.HasPrefix(line, "Trace"):
			_, name, _ := strings.Cut(line, "] ")
			// The scheduler's work follows the clock, which emulation stretches.
			if !strings.Contains(name, "runtime") || strings.HasPrefix(name, "runtime.mem") {
				byFunction[name] += lengths[strings.TrimLeft(strings.Split(line, "/")[1], "0")]
			}
		}
	}
	return byFunction, cmd.Wait()
}
