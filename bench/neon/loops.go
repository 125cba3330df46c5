package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var cores = []string{"apple-m1", "neoverse-n1", "neoverse-v1", "neoverse-v2"}

// hotLoops names routines, and which of their innermost loops is meant: the one with the most
// multiplications, or a later one in that ranking.
var hotLoops = []struct {
	title, routine string
	rank           int
}{
	{"product", "mul044", 0},
	{"product with a shared operand", "mul144", 0},
	{"triangular solve", "solve4", 0},
	{"product of a signal", "scatterBlocks4", 0},
	{"whitening of a signal", "weigh4", 0},
	{"product of large matrices", "multiply014", 0},
	{"reflectors: reduction", "tridiagonalize0", 0},
	{"reflectors: restoring, below the triangle", "restore0", 2},
	{"reflectors: their product", "reflect4", 0},
	{"reflectors: reduction of a large matrix", "eliminateRow", 0},
}

// rateLoops prints each loop's multiplications per cycle, as a fraction of those of a loop that only multiplies.
func rateLoops(program string) error {
	var peak []string
	for k := range 30 {
		peak = append(peak, fmt.Sprintf("fmla v%d.2d, v30.2d, v31.2d", k))
	}
	fmt.Printf("| estimated share of the peak multiply-add rate | %s |\n|%s\n",
		strings.Join(cores, " | "), strings.Repeat("---|", len(cores)+1))
	for _, hot := range hotLoops {
		loops, err := innermostLoops(program, hot.routine)
		if err != nil {
			return err
		}
		slices.SortStableFunc(loops, func(a, b []string) int { return multiplications(b) - multiplications(a) })
		if len(loops) <= hot.rank {
			return fmt.Errorf("%s has only %d loops", hot.routine, len(loops))
		}
		if *verbose {
			fmt.Println(strings.Join(loops[hot.rank], "\n"))
		}
		fmt.Printf("| %s |", hot.title)
		for _, core := range cores {
			var rates [2]float64
			for k, loop := range [][]string{loops[hot.rank], peak} {
				rates[k], err = rate(loop, core)
				if err != nil {
					return err
				}
			}
			fmt.Printf(" %.0f%% |", 100*rates[0]/rates[1])
		}
		fmt.Println()
	}
	return nil
}

var (
	listedLine     = regexp.MustCompile(`(?m)^ *([0-9a-f]+): *\t(.*)$`)
	branch         = regexp.MustCompile(`^(b\.\w+|cbn?z)\t.*?0x([0-9a-f]+)`)
	multiplication = regexp.MustCompile(`(?m)^(fmla|fmls|fmul)\s`)
	totalCycles    = regexp.MustCompile(`Total Cycles: +(\d+)`)
)

func multiplications(loop []string) int {
	return len(multiplication.FindAllString(strings.Join(loop, "\n"), -1))
}

// innermostLoops reiterations a routine's loops that have no branch but their last instruction.
func innermostLoops(program, routine string) (loops [][]string, err error) {
	listing, err := command("llvm-objdump", "--no-show-raw-insn",
		"--disassemble-symbols=github.com/spdopt/spdopt/kernel."+routine+"NEON.abi0", program).Output()
	var addresses, run []string
	for _, line := range listedLine.FindAllStringSubmatch(string(listing), -1) {
		addresses = append(addresses, line[1])
		jump := branch.FindStringSubmatch(line[2])
		if jump == nil {
			run = append(run, line[2])
			continue
		}
		top := slices.Index(addresses, jump[2])
		if top >= 0 {
			loops = append(loops, append(run[top:], jump[1]+" ."))
		}
		addresses, run = nil, nil
	}
	return loops, err
}

// rate reiterations the multiplications in a cycle that llvm-mca expects of a core.
func rate(loop []string, core string) (float64, error) {
	const iterations = 500
	cmd := command("llvm-mca", "-mtriple=aarch64", "-mcpu="+core, fmt.Sprint("-iterations=", iterations))
	cmd.Stdin = strings.NewReader(strings.Join(loop, "\n"))
	report, err := cmd.Output()
	found := totalCycles.FindSubmatch(report)
	if err != nil || found == nil {
		return 0, fmt.Errorf("llvm-mca gave no cycles for %s: %w", core, err)
	}
	cycles, err := strconv.ParseFloat(string(found[1]), 64)
	return float64(iterations*multiplications(loop)) / cycles, err
}
