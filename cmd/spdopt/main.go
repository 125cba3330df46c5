// Command spdopt computes with batches of symmetric positive definite matrices, from
// file to file. Run "spdopt --help" for its commands.
package main

import (
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"unicode"

	"golang.org/x/term"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
)

func main() {
	outputs := new(output.Set)
	// A closed pipe must be an error like any other, so that there is a clean-up.
	signal.Ignore(syscall.SIGPIPE)
	// Whichever of the work and an interrupt takes this first says how the process ends.
	ending := new(sync.Mutex)
	go exitOnInterrupt(outputs, ending)

	err := newRoot(outputs).Execute()
	ending.Lock()
	outputs.Abandon()
	code := exit.Code(err)
	if code == exit.CodeFailed || code == exit.CodeWrongCall {
		say("spdopt: %v", err)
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
		say("\nspdopt: interrupted; no file was written or replaced")
	}
	if received == os.Interrupt && atTerminal() {
		dieOfInterrupt()
	}
	if abandoned {
		os.Exit(exit.CodeFailed)
	}
}

func atTerminal() bool {
	return slices.ContainsFunc([]*os.File{os.Stderr, os.Stdout, os.Stdin}, func(f *os.File) bool { return term.IsTerminal(int(f.Fd())) })
}

// say writes a line to standard error.
func say(format string, args ...any) {
	fmt.Fprintln(os.Stderr, printable(fmt.Sprintf(format, args...)))
}

// printable escapes what a terminal would obey, since messages quote files and names.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}
