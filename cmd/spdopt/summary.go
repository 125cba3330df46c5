package main

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// progress is a bar on a terminal, and otherwise nothing.
type progress struct{ bar *progressbar.ProgressBar }

func newProgress(total int, quiet bool) *progress {
	if quiet || total == 0 || !term.IsTerminal(int(os.Stderr.Fd())) {
		return &progress{}
	}
	return &progress{progressbar.NewOptions(total,
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionShowCount(), progressbar.OptionClearOnFinish())}
}

func (p *progress) set(done int) {
	if p.bar != nil {
		_ = p.bar.Set(done) // A bar that cannot be drawn is no reason to stop.
	}
}

// from returns the progress function for a chunk that starts at first.
func (p *progress) from(first int) func(done, total int) {
	if p.bar == nil {
		return nil
	}
	return func(done, _ int) { p.set(first + done) }
}

func (p *progress) finish() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

// shownIndices is how many bad items of each status the summary names.
const shownIndices = 5

// tally counts the items of each status, and remembers the first.
type tally struct {
	total                      int
	count                      [skipped + 1]int
	first                      [skipped + 1][]string
	iterations, mostIterations int
}

func (t *tally) add(count int, statuses []spd.Status, iterations []int) {
	t.count[spd.OK] += count - len(statuses)
	for k, status := range statuses {
		t.count[status]++
		if !status.Good() && t.count[status] <= shownIndices {
			t.first[status] = append(t.first[status], strconv.Itoa(t.total+k))
		}
	}
	for _, steps := range iterations {
		t.iterations, t.mostIterations = t.iterations+steps, max(t.mostIterations, steps)
	}
	t.total += count
}

func (t *tally) err() error {
	if t.count[spd.OK]+t.count[spd.AtPrecision]+t.count[skipped] < t.total {
		return exit.ErrBadItems
	}
	return nil
}

// lines has one for each status that occurred.
func (t *tally) lines(advice func(spd.Status) string) (lines []string) {
	for s, count := range t.count {
		status := spd.Status(s)
		if count == 0 && status != spd.OK {
			continue
		}
		if status == skipped {
			return append(lines, fmt.Sprintf("  skipped by the mask: %d", count))
		}
		line := fmt.Sprintf("  %s: %d", status, count)
		if !status.Good() {
			line += " (index " + strings.Join(t.first[s], ", ") + map[bool]string{true: ", …"}[count > shownIndices] + ")"
		}
		lines = append(lines, line)
		if advice(status) != "" {
			lines = append(lines, "    "+advice(status))
		}
	}
	return lines
}

func describeInput(in *files.Input) string {
	text := fmt.Sprintf("%s: %s %s", in.Name, in.Dtype, shape.String(in.Shape()))
	if in.Variable != "" && !strings.HasSuffix(in.Name, ":"+in.Variable) {
		text += fmt.Sprintf(", named %q", in.Variable)
	}
	if t := in.Table; t != nil {
		text = fmt.Sprintf("%s: a table of %d rows and %d columns%s", in.Name, t.Rows, t.Cols, map[bool]string{true: ", as one matrix"}[t.Matrix])
		if dims := t.Shape(); len(dims) == 3 {
			text = fmt.Sprintf("%s: a table of %d matrices of %d×%[3]d", in.Name, dims[0], t.Cols)
		}
		text = strings.Join(append([]string{text}, t.Notes...), "; ")
		if t.Groups != nil {
			text += "; " + plural(len(t.Groups), "group")
		}
		text += "\n  " + describeColumns(t)
	}
	return text
}

func (j *job) summarise(elapsed time.Duration) {
	for k, in := range j.opened {
		if k < shownIndices || k >= j.signalFiles {
			say("read %s", describeInput(in))
		} else if k == shownIndices {
			say("read %s", plural(j.signalFiles-k, "more file"))
		}
	}
	say("%s", j.describeWork())
	backend, _ := j.Options.Backend.Resolve(j.plan.N * j.Field().Parts())
	count, unit := shape.Size(j.plan.Batch), "item"
	if j.Pairs {
		count, unit = shape.Size(j.dims), "pair"
	}
	line := fmt.Sprintf("%s of order %d in %v on %s with %s: %.0f per second", j.counted(count, unit), j.plan.N,
		elapsed.Round(100*time.Microsecond), backend, plural(fanout.Workers(j.Options.Workers), "worker"), float64(count)/elapsed.Seconds())
	if j.Solves && count > 0 {
		line += fmt.Sprintf("; %.1f iterations on average, %d at most", float64(j.tally.iterations)/float64(max(1, count-j.tally.count[skipped])), j.tally.mostIterations)
	}
	say("%s", line)
	if j.only != nil {
		say("result: %v", *j.only)
	}
	if j.lambdas.count > 0 {
		say("chose lambda %s", &j.lambdas)
	}
	adviser := j.Adviser(j.plan, call.Voice{Channels: j.channelNames()})
	say("%s", strings.Join(j.tally.lines(adviser.Status), "\n"))
	j.sayTableWarnings()
	for _, warning := range j.orderWarnings() {
		say("%s", warning)
	}
	for _, warning := range adviser.Warnings(&j.warnings) {
		say("warning: %s", warning)
	}
	written := []string{fmt.Sprintf("%s: %s %s", j.outputPath, j.stored, shape.String(j.dims))}
	for _, path := range []string{j.reportPath, j.tracePath, j.plotPath} {
		if path != "" {
			written = append(written, path)
		}
	}
	say("wrote %s", strings.Join(written, "; "))
}

func (j *job) sayTableWarnings() {
	for _, in := range j.opened {
		if in.Table != nil {
			for _, warning := range in.Table.Warnings {
				say("warning: %s: %s", in.Name, warning)
			}
		}
	}
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// counted is plural, and says so if the work is on complex numbers.
func (j *job) counted(count int, noun string) string {
	if j.Field() == geom.Complex {
		noun = "complex " + noun
	}
	return plural(count, noun)
}

func (j *job) describeWork() string {
	settings := j.Settings(j.plan)
	if j.packed != "" {
		settings = append(settings, "packed "+j.packed)
	}
	return strings.TrimSuffix(j.Name+": "+strings.Join(settings, ", "), ": ")
}

// spread summarises positive numbers.
type spread struct {
	count             int
	low, high, logSum float64
}

func (s *spread) add(x float64) {
	s.count++
	if s.count == 1 {
		s.low = x
	}
	s.low, s.high, s.logSum = min(s.low, x), max(s.high, x), s.logSum+math.Log(x)
}

func (s *spread) String() string {
	if s.low == s.high {
		return fmt.Sprintf("%.3g", s.low)
	}
	return fmt.Sprintf("%.3g to %.3g, geometric mean %.3g", s.low, s.high, math.Exp(s.logSum/float64(s.count)))
}
