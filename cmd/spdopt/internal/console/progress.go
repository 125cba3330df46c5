package console

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
)

// Progress is a bar on a terminal, and otherwise nothing.
type Progress struct{ bar *progressbar.ProgressBar }

// NewProgress starts a bar for so many items.
func NewProgress(total int, quiet bool) *Progress {
	if quiet || total == 0 || !IsTerminal(os.Stderr) {
		return &Progress{}
	}
	return &Progress{progressbar.NewOptions(total,
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionShowCount(), progressbar.OptionClearOnFinish())}
}

// Set shows how many items are done.
func (p *Progress) Set(done int) {
	if p.bar != nil {
		_ = p.bar.Set(done) // A bar that cannot be drawn is no reason to stop.
	}
}

// From returns the Options.Progress for a chunk that starts at the item first.
func (p *Progress) From(first int) func(done, total int) {
	if p.bar == nil {
		return nil
	}
	return func(done, _ int) { p.Set(first + done) }
}

// Finish removes the bar.
func (p *Progress) Finish() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
