package iterate

import "github.com/spdopt/spdopt/internal/geom"

// A stream of small items must run in 256 MB. Its chunks and the program take 70 MB, and
// the workers share sharedFloats of the rest.
const (
	// SmallItem is the most numbers in such an item.
	SmallItem    = 64 * 64
	sharedFloats = 160e6 / 8
	// laneMatrices is how many matrices a lane takes in the solver that needs most, as measured.
	laneMatrices = 48
	// workerMatrices is what a worker adds in scratch and padding, which counts if it has one lane.
	workerMatrices = 16
)

// workersWithin returns how many workers fit the shared memory with so many lanes each.
// A lane stores a running item and a staged one.
func workersWithin(n, lanes, itemFloats int) int {
	laneFloats := laneMatrices*n*n + 2*min(itemFloats, SmallItem)
	return sharedFloats / (lanes*laneFloats + workerMatrices*n*n)
}

// halfTile returns the lanes in half of a tile's panels, or in its only one.
func halfTile(w *geom.Workspace) int { return w.Width * max(w.Panels/2, 1) }

// LanesFor returns the lanes that each of the workers should use: half a tile if whole
// ones would take too much memory. That costs little speed, and changes no result.
func LanesFor(w *geom.Workspace, workers, itemFloats int) int {
	if workers > max(workersWithin(w.N, w.Lanes, itemFloats), 2) {
		return halfTile(w)
	}
	return w.Lanes
}

// MostWorkers returns how many workers can run on small items within the 256 MB.
func MostWorkers(w *geom.Workspace, itemFloats int) int {
	return max(workersWithin(w.N, halfTile(w), itemFloats), 1)
}
