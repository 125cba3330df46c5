// Command spdopt computes with batches of symmetric positive definite matrices, from
// file to file. Run "spdopt --help" for its commands.
//
// This package has the commands and their help, the loop over the chunks, and the summary. A command
// is the short pipeline in job.go: open the inputs, plan, stream, write. The rest is under internal/:
//
//	input     files and flags to finished operands: axes, several files, tables, masks, volumes
//	output    results, reports, plots, and their atomic replacement; a format to write is listed here
//	files     any supported file as an array; a format to read is listed here
//	table, matlab, nifti, workbook, strided
//	          the file formats, and the arrays that they keep in memory
//	check     the command check
//	warn      the one list of a run's warnings
//	console   messages and the progress bar
//	exit      the exit code of each error
//
// The operations themselves, with their flags and help, are in the module's internal/call.
package main

import (
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
)

func main() {
	outputs := new(output.Set)
	// A closed pipe must be an error like any other, so that there is a clean-up.
	signal.Ignore(syscall.SIGPIPE)
	// The work and an interrupt both end the process. The first to take this lock sets the exit code.
	ending := new(sync.Mutex)
	go exitOnInterrupt(outputs, ending)

	err := newRoot(outputs).Execute()
	ending.Lock()
	outputs.Abandon()
	code := exit.Code(err)
	if code == exit.CodeFailed || code == exit.CodeWrongCall {
		console.Say("spdopt: %v", err)
	}
	if code != 0 {
		os.Exit(code)
	}
}

// exitOnInterrupt does not wait for the work, which may be inside one large matrix or
// a read that blocks.
func exitOnInterrupt(outputs *output.Set, ending *sync.Mutex) {
	interrupts := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if s != syscall.SIGHUP || !signal.Ignored(s) { // nohup
			signal.Notify(interrupts, s)
		}
	}
	received := <-interrupts
	ending.Lock()
	defer ending.Unlock()
	abandoned := outputs.Abandon()
	if abandoned {
		console.Say("\nspdopt: interrupted; no file was written or replaced")
	}
	if received == os.Interrupt && atTerminal() {
		dieOfInterrupt()
	}
	if abandoned {
		os.Exit(exit.CodeFailed)
	}
}

func atTerminal() bool {
	return slices.ContainsFunc([]*os.File{os.Stderr, os.Stdout, os.Stdin}, console.IsTerminal)
}
