package main

import (
	"flag"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spdopt/spdopt/kernel"
)

var (
	base    = flag.String("base", "d449126", "the earlier `commit` to compare with")
	budget  = flag.Duration("time", 250*time.Millisecond, "the least time spent on a figure")
	rounds  = flag.Int("rounds", 3, "the fewest rounds of turns for a figure")
	core    = flag.Int("core", runtime.NumCPU()-1, "the core to run on, or -1 for any")
	micros  = flag.Bool("us", false, "add our microseconds for an item to each ratio")
	picture = flag.String("plot", "",
		"the .svg or .png `file` for the plot; by default docs/speed.svg, unless the run is narrowed")
	serve = flag.Bool("serve", false, "act as a child of compare")

	operationList = flag.String("ops", "", "only these operations, as in log,distance")
	orderList     = flag.String("n", "", "these orders and recordings, as in 8,20,motor")
	lengthList    = flag.String("lengths", "", "these batch lengths, as in 1,5,long")
	backendList   = flag.String("backends", "", "these backends, as in avx2,go")
	solveList     = flag.String("solves", "", "these solves, each as problem/penalty/solver/window or a start of that")
)

// chosen returns the items of a flag, or else the usual ones.
func chosen(list string, usual ...string) []string {
	if list == "" {
		return usual
	}
	return strings.Split(list, ",")
}

// among returns those of a table's operations that are chosen.
func among(operations ...string) []string {
	return slices.DeleteFunc(slices.Clone(operations), func(operation string) bool {
		return !slices.Contains(chosen(*operationList, operation), operation)
	})
}

// narrowed reports whether a flag chooses operations, orders, lengths or backends.
func narrowed() bool { return *operationList+*orderList+*lengthList+*backendList != "" }

// orders returns the numbers in the flag -n, or else the usual ones.
func orders(usual ...int) (ns []int) {
	for _, item := range chosen(*orderList, each(usual, strconv.Itoa)...) {
		if n, err := strconv.Atoi(item); err == nil {
			ns = append(ns, n)
		}
	}
	return ns
}

// backends returns the vector backends by default, if there are any.
var backends = sync.OnceValue(func() (list []kernel.Backend) {
	for _, name := range chosen(*backendList, string(kernel.AVX512), string(kernel.AVX2), string(kernel.NEON)) {
		if slices.Contains(kernel.Available(), kernel.Backend(name)) {
			list = append(list, kernel.Backend(name))
		} else if *backendList != "" {
			fmt.Printf("\nThe backend %s is not available.\n", name)
		}
	}
	if list == nil && *backendList == "" {
		return kernel.Available()[:1]
	}
	return list
})
