package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/klauspost/cpuid/v2"
	"github.com/spf13/cobra"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/kernel"
)

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func newInfo() *cobra.Command {
	var asJSON bool
	var asked string
	cmd := newCommand(page{name: "info", short: "Show the version, the processor and the backend", example: "spdopt info --json"},
		func(*cobra.Command, []string) error {
			backend, err := kernel.Backend(asked).Resolve(1)
			if err != nil {
				return err
			}
			platform := runtime.GOOS + "/" + runtime.GOARCH
			if asJSON {
				return exit.Failed(json.NewEncoder(os.Stdout).Encode(map[string]any{
					"version": version(), "go": runtime.Version(), "platform": platform, "cpu": cpuid.CPU.BrandName,
					"workers": fanout.Workers(0), "backend": backend, "backends": kernel.Available(),
				}))
			}
			_, err = fmt.Printf("spdopt %s, %s, %s\ncpu: %s, %s\nbackend: %s, of %v\n",
				version(), runtime.Version(), platform, cmp.Or(cpuid.CPU.BrandName, "unnamed"), plural(fanout.Workers(0), "worker"), backend, kernel.Available())
			return exit.Failed(err)
		})
	cmd.Flags().BoolVar(&asJSON, "json", false, "write one JSON object")
	cmd.Flags().StringVar(&asked, "backend", "auto", "fail unless this backend is available")
	return cmd
}
