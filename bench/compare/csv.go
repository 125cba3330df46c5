package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spdopt/spdopt/bench/internal/workload"
	kit "github.com/spdopt/spdopt/internal/testkit"
)

// dialect is a way to write a table. The format and the precision are as in strconv.FormatFloat.
type dialect struct {
	name          string
	format        byte
	precision     int
	dated, commas bool
}

func (d dialect) String() string { return d.name }

// write saves 100,000 rows of 32 numbers under a header.
func (d dialect) write(file string) {
	const rows, cols = 100_000, 32
	var text []byte
	if d.dated {
		text = append(text, "Date,"...)
	}
	for j := range cols {
		text = fmt.Appendf(text, "ch%d,", j)
	}
	rng := kit.Seeded(1)
	for i := range rows {
		text[len(text)-1] = '\n'
		if d.dated {
			text = time.Date(1900, time.January, 1+i, 0, 0, 0, 0, time.UTC).AppendFormat(text, "2006-01-02,")
		}
		for range cols {
			text = append(strconv.AppendFloat(text, rng.NormFloat64(), d.format, d.precision, 64), ',')
		}
	}
	text[len(text)-1] = '\n'
	if d.commas {
		text = []byte(strings.NewReplacer(",", ";", ".", ",").Replace(string(text)))
	}
	workload.Must(os.WriteFile(file, text, 0o666))
}

func buildCommand(tree, program string) string {
	program = absolute(program)
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", program, "./cmd/spdopt")
	cmd.Dir = tree
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	mustRun(cmd)
	return program
}

// covarianceOfTable times whole runs of a command, by the processor's time. The covariance is a small part of them.
func covarianceOfTable(program, file string) runner {
	output := filepath.Join(scratch, filepath.Base(program)+".npy")
	return runner{
		time: func(repeats int) (seconds float64) {
			for range repeats {
				cmd := onOneCore(program, "cov", file, "-q", "-o", output)
				mustRun(cmd)
				seconds += (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
			}
			return seconds
		},
		answer: func() []float64 { return load(output).Data },
	}
}

// csvAgainstBase has one row, since reading uses no backend.
func csvAgainstBase() {
	commit := resolve(*base)
	ours, earlier := buildCommand(".", "bin/command"), buildCommand(extract(commit), "bin/command-"+commit[:12])
	dialects := []dialect{
		{name: "pandas, 17 digits", format: 'g', precision: -1},
		{name: "NumPy, %.18e", format: 'e', precision: 18},
		{name: "6 decimals", format: 'f', precision: 6},
		{name: "with dates", format: 'f', precision: 6, dated: true},
		{name: "decimal commas", format: 'f', precision: 6, commas: true},
	}
	file := filepath.Join(scratch, "table.csv")
	printHeader(fmt.Sprintf("`cov` of a table, times faster than %s", *base), dialects...)
	printCells("100,000 rows of 32", dialects, func(d dialect) string {
		d.write(file)
		times := takeTurns("a table of "+d.name, 1e-14, covarianceOfTable(ours, file), covarianceOfTable(earlier, file))
		return speedup(times[0], times[1], 1)
	})
}
