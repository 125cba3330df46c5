// Command compare prints the tables of docs/performance.md, and redraws its plot. Run it from
// the root of the checkout, on an idle machine:
//
//	make bench
//	make bench TABLES=base BASE=HEAD~3 FLAGS='-ops log -n 8,motor -backends avx512'
//
// Its arguments choose among the tables, and -help lists the flags that narrow them. The sides
// of a ratio take short turns on one core, the figure is the median of the rounds' ratios, and
// the answers are compared. A new comparison is a function that prints a table, listed in tables.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"

	"github.com/klauspost/cpuid/v2"

	"github.com/spdopt/spdopt/internal/dense"
	"github.com/spdopt/spdopt/kernel"
)

type table struct {
	name, about string
	print       func()
	needsNetlib bool
}

var tables = []table{
	{"base", "the geometry against an earlier commit", againstBase, false},
	{"solves", "solves against an earlier commit", solvesAgainstBase, false},
	{"default", "the default job on real EEG against an earlier commit", defaultJobAgainstBase, false},
	{"peers", "log and distance against NumPy, SciPy and a C loop over OpenBLAS, with the plot", againstPeers, true},
	{"eigen", "a full eigendecomposition against NumPy's", eigenAgainstNumPy, false},
	{"wide", "ill-conditioned matrices and mixed units against NumPy", wideAgainstNumPy, false},
	{"covariance", "sample covariances against NumPy's", covarianceAgainstNumPy, false},
	{"windows", "sample covariances, of overlapping windows and of trials, against an earlier commit",
		windowsAgainstBase, false},
	{"euclid", "the Euclidean mean against NumPy's", euclidAgainstNumPy, false},
	{"csv", "the command on a large table against an earlier commit", csvAgainstBase, false},
	{"alone", "one matrix against gonum's LAPACK", aloneAgainstGonum, false},
	{"pyriemann", "the command against pyRiemann, file to file", againstPyRiemann, false},
	{"python", "the Python package against Go and pyRiemann", fromPython, false},
	{"small", "one small call from Python against NumPy's recipe", smallCallAgainstNumPy, false},
	{"classes", "one matrix, one trial and the scikit-learn classes against NumPy, pyRiemann and nilearn",
		classesAgainstPeers, false},
	{"accelerate", "pyRiemann with spdopt.accelerate against itself without", acceleratedAgainstPlain, false},
	{"student", "the default job against pyRiemann's Student estimator", studentAgainstPyRiemann, false},
	{"complex", "the complex log and Tyler's estimator against pyRiemann's", complexAgainstPyRiemann, false},
	{"glasso", "the graphical lasso against scikit-learn's", glassoAgainstSklearn, false},
	{"gaps", "fit-missing against the default job on a full signal of the same size", gapsAgainstFull, false},
	{"mcd", "the minimum covariance determinant against scikit-learn's", mcdAgainstSklearn, false},
	{"lambda", "lambda auto against the default solve", autoLambdaAgainstDefault, false},
	{"lambda-base", "lambda auto against an earlier commit, and their choices", autoLambdaAgainstBase, false},
	{"auto", "the estimator auto against a loop over scikit-learn's Ledoit-Wolf", autoAgainstLedoitWolf, false},
	{"cov-auto", "the estimator auto on real EEG, with warnings, against an earlier commit", autoAgainstBase, false},
	{"large", "one large log or distance against NumPy and SciPy", largeAgainstNumPy, false},
	{"shared", "two workers on one large matrix against one", twoWorkersOnOneMatrix, false},
	{"workers", "two workers against one", twoWorkers, false},
}

var fastest = kernel.Available()[0]

func main() {
	log.SetFlags(0)
	flag.Usage = usage
	flag.Parse()
	if *serve {
		serveParent()
		return
	}
	selected := selectTables(flag.Args())
	fmt.Printf("%s (family %d, model %d), %d cores, %s, fastest backend %s\n",
		cpuid.CPU.BrandName, cpuid.CPU.Family, cpuid.CPU.Model, runtime.NumCPU(), runtime.Version(), fastest)
	makeScratch()
	defer reportDisagreements()
	defer os.RemoveAll(scratch)
	for _, t := range selected {
		t.print()
	}
}

func usage() {
	log.Print("usage: compare [flags] [tables]\n\ntables:")
	for _, t := range tables {
		log.Printf("  %-11s %s", t.name, t.about)
	}
	log.Print("\nflags:")
	flag.PrintDefaults()
}

func selectTables(names []string) []table {
	selected := tables
	if len(names) > 0 {
		selected = each(names, func(name string) table {
			at := slices.IndexFunc(tables, func(t table) bool { return t.name == name })
			if at < 0 {
				known := each(tables, func(t table) string { return t.name })
				log.Fatalf("unknown table %q: choose among %v, after any flags", name, known)
			}
			return tables[at]
		})
	}
	for _, t := range selected {
		if t.needsNetlib && dense.Netlib == nil {
			log.Fatalf("the table %s needs -tags netlib; make bench sets it", t.name)
		}
	}
	return selected
}
