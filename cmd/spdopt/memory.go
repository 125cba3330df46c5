package main

import (
	"cmp"
	"fmt"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
)

// heldItems is how many large items a stream holds: read, worked on and written.
const heldItems = 3

// requireMemory refuses to hold more numbers of an input than the system would grant.
func requireMemory(name string, numbers int, advice string) error {
	if raw.HasRoom(numbers) {
		return nil
	}
	return exit.Failed(fmt.Errorf("%s: not enough memory for the %d MB that it needs at once: %s", name, 8*numbers/1e6, advice))
}

// requireItemMemory checks that the items of a stream's input will fit.
func (j *job) requireItemMemory(file *files.Input, in batch.Input) error {
	own, item := shape.Split(in.Source.Shape(), in.ItemAxes)
	size, count, advice := shape.Size(item)*file.Field.Parts(), shape.Size(own), "allow more, or make the items smaller"
	copies := 1 // The work centres a copy of a signal.
	if window := in.Sampling.Window; window != 0 {
		samples := shape.Size(item) / call.Channels(item, in.Sampling)
		size, count, advice = size/samples*window, count*(1+(samples-window)/cmp.Or(in.Sampling.Hop, window)), "allow more, or give a smaller --window"
	} else if may, must := j.Signals(); must || may && j.Problem.ReadsSignals(in.Source.Shape()) {
		advice = "allow more, or cut the signal with --window"
	} else {
		copies = 0
	}
	if file.Field != j.Field() && in.ItemAxes > 1 {
		copies = 2 * (copies + 1) // The work first makes a complex copy.
	}
	if size <= trustedItemSize {
		return nil
	}
	return requireMemory(file.Name, size*(min(count, heldItems)+copies), advice)
}
