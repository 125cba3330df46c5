//go:build !(amd64 || arm64) || purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// inLanes returns nil: this build has no assembly.
func inLanes(Backend) tile.Opener { return nil }
