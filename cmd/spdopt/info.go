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

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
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
	cmd := newCommand(page{
		name: "info", short: "Show the version, the processor and the backend", example: "spdopt info --json",
	})
	asJSON := cmd.Flags().Bool("json", false, "write one JSON object")
	asked := cmd.Flags().String("backend", "auto", "fail unless this backend is available")
	cmd.RunE = func(*cobra.Command, []string) error {
		backend, err := kernel.Backend(*asked).Resolve(1)
		if err != nil {
			return err
		}
		return exit.Failed(printInfo(backend, *asJSON))
	}
	return cmd
}

func printInfo(backend kernel.Backend, asJSON bool) error {
	platform, workers := runtime.GOOS+"/"+runtime.GOARCH, fanout.Workers(0)
	if asJSON {
		return json.NewEncoder(os.Stdout).Encode(map[string]any{
			"version": version(), "go": runtime.Version(), "platform": platform, "cpu": cpuid.CPU.BrandName,
			"workers": workers, "backend": backend, "backends": kernel.Available(),
		})
	}
	_, err := fmt.Printf("spdopt %s, %s, %s\ncpu: %s, %s\nbackend: %s, of %v\n",
		version(), runtime.Version(), platform,
		cmp.Or(cpuid.CPU.BrandName, "unnamed"), console.Plural(workers, "worker"), backend, kernel.Available())
	return err
}
