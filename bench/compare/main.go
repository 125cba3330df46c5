// Command compare prints the tables of docs/performance.md, and redraws its chart. Run it
// with "make bench", from the root of the checkout, on an idle machine.
//
// Its arguments choose among the tables. Each ratio comes from runs that take turns, and
// the answers of both sides are compared.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/klauspost/cpuid/v2"

	"github.com/spdopt/spdopt/internal/dense"
	"github.com/spdopt/spdopt/kernel"
)

var tables = []struct {
	name  string
	print func()
}{
	{"base", againstBase}, {"netlib", againstNetlib}, {"sizes", otherSizes}, {"recordings", onRecordings}, {"backends", amongBackends},
	{"alone", oneMatrix}, {"workers", twoWorkers}, {"uneven", unevenBatch}, {"dc", differenceOfConvex},
	{"pyriemann", againstPyRiemann}, {"python", fromPython},
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if dense.Netlib == nil && !slices.Equal(flag.Args(), []string{"base"}) {
		log.Fatal("compare needs -tags netlib; make bench sets it")
	}
	var names []string
	for _, table := range tables {
		names = append(names, table.name)
	}
	for _, arg := range flag.Args() {
		if !slices.Contains(names, arg) {
			log.Fatalf("unknown table %q: choose among %v", arg, names)
		}
	}
	fmt.Printf("%s (family %d, model %d), %d cores, %s, backend %s, OpenBLAS core %s\n",
		cpuid.CPU.BrandName, cpuid.CPU.Family, cpuid.CPU.Model, runtime.NumCPU(), runtime.Version(), fastest, dense.NetlibCore)
	makeScratch()
	for _, table := range tables {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), table.name) {
			table.print()
		}
	}
	_ = os.RemoveAll(scratch)
	reportDisagreements()
}

var fastest = kernel.Available()[0]

// race returns the median seconds of each function, over rounds in which they take turns.
func race(rounds int, runs ...func()) []float64 {
	const turn = 20 * time.Millisecond
	repeats, times := make([]int, len(runs)), make([][]float64, len(runs))
	for k, run := range runs {
		for start := time.Now(); time.Since(start) < turn; repeats[k]++ {
			run()
		}
	}
	for range rounds {
		for k, run := range runs {
			start := time.Now()
			for range repeats[k] {
				run()
			}
			times[k] = append(times[k], time.Since(start).Seconds()/float64(repeats[k]))
		}
	}
	medians := make([]float64, len(runs))
	for k := range times {
		slices.Sort(times[k])
		medians[k] = times[k][rounds/2]
	}
	return medians
}
