package terms

import "github.com/spdopt/spdopt/internal/tile"

// perLane is a tile of problem data in two copies: one for the staged items, and one for the running
// problems. Objective.Adopt copies a lane from the first to the second.
type perLane struct{ staged, running tile.Tile }

// newPerLane returns a perLane of tiles from create, and registers it with Adopt.
func (o *Objective) newPerLane(create func() tile.Tile) *perLane {
	p := &perLane{staged: create(), running: create()}
	o.perLane = append(o.perLane, p)
	return p
}

func (o *Objective) matrixPerLane() *perLane { return o.newPerLane(o.w.Matrix) }

func (o *Objective) scalarPerLane() *perLane { return o.newPerLane(o.w.Scalars) }

// laneData gives each staged or running item a whole tile of the data workspace, for its samples or
// members. These are too large to copy, so adopting an item hands its tile over.
type laneData struct {
	// staged and running are indexed by lane. spare has the tiles of finished problems.
	staged, running, spare []tile.Tile
	create                 func() tile.Tile
}

func newLaneData(lanes int, create func() tile.Tile) *laneData {
	return &laneData{staged: make([]tile.Tile, lanes), running: make([]tile.Tile, lanes), create: create}
}

// stage returns the tile to load a staged lane's item into. It may create one, so the data workspace
// must not be rewound to before this call.
func (l *laneData) stage(lane int) tile.Tile {
	if l.staged[lane].Data != nil {
		return l.staged[lane]
	}
	if last := len(l.spare) - 1; last >= 0 {
		l.staged[lane] = l.spare[last]
		l.spare = l.spare[:last]
	} else {
		l.staged[lane] = l.create()
	}
	return l.staged[lane]
}

func (l *laneData) adopt(lane, staged int) {
	if l.running[lane].Data != nil {
		l.spare = append(l.spare, l.running[lane])
	}
	l.running[lane] = l.staged[staged]
	l.staged[staged] = tile.Tile{}
}
