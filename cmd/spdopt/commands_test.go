package main

import (
	"strings"
	"testing"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/internal/call"
)

func TestEachCommandHasHelpWhoseExamplesParse(t *testing.T) {
	for _, op := range call.Operations {
		if op.NoCommand {
			continue
		}
		if op.Summary == "" || op.Examples == "" {
			t.Errorf("%s lacks a summary or an example", op.Name)
		}
		for example := range strings.Lines(op.Examples) {
			cmd, args, err := newRoot(new(output.Set)).Find(strings.Fields(example)[1:])
			if err == nil {
				err = cmd.ParseFlags(args)
			}
			if err == nil {
				err = cmd.ValidateArgs(cmd.Flags().Args())
			}
			if err != nil || cmd.CommandPath() != "spdopt "+op.Name {
				t.Errorf("%q, an example of %s, runs %s: %v", example, op.Name, cmd.CommandPath(), err)
			}
		}
	}
}
