package input

import (
	"fmt"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
)

const (
	// trustedItemSize is the most numbers that are allocated for an item on the word of a pipe's header.
	trustedItemSize = 1 << 21
	// itemsInFlight is how many large items a stream has in memory: one read, one worked on and one written.
	itemsInFlight = 3
)

// requireMemory refuses to load more numbers of an input than the system would grant.
func requireMemory(name string, numbers int, advice string) error {
	if raw.HasRoom(numbers) {
		return nil
	}
	return exit.Failed(fmt.Errorf("%s: not enough memory for the %d MB that it needs at once: %s",
		name, 8*numbers/1e6, advice))
}

// requireItemMemory checks that the items of a stream's input will fit, with the copies that the work makes.
func requireItemMemory(c *call.Call, file *files.Input, in batch.Input) error {
	own, item := shape.Split(in.Source.Shape(), in.ItemAxes)
	size, count := shape.Size(item)*file.Field.Parts(), shape.Size(own)
	maySignals, mustSignals := c.Signals()

	copies := 1 // The work centres a copy of a signal.
	var advice string
	switch {
	case in.Sampling.Window != 0:
		samples := shape.Size(item) / call.Channels(item, in.Sampling)
		size = size / samples * in.Sampling.Window
		count *= windows(samples, in.Sampling)
		advice = "allow more, or give a smaller --window"
	case mustSignals || maySignals && c.Problem.ReadsSignals(in.Source.Shape()):
		advice = "allow more, or cut the signal with --window"
	default:
		copies = 0
		advice = "allow more, or make the items smaller"
	}
	if file.Field != c.Field() && in.ItemAxes > 1 {
		copies = 2 * (copies + 1) // The work first makes a complex copy.
	}
	if size <= trustedItemSize {
		return nil
	}
	return requireMemory(file.Name, size*(min(count, itemsInFlight)+copies), advice)
}
