package terms

import (
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
)

// perLane is a tile of problem data in two copies: one for the staged items, and one for the running
// problems. Objective.Adopt copies a lane from the first to the second.
type perLane struct {
	staged, running tile.Tile
	next            *perLane // in the objective's list
}

// newPerLane returns a perLane of tiles from create, and registers it with Adopt.
func (o *Objective) newPerLane(create func() tile.Tile) *perLane {
	o.perLane = reuse.New(o.w.Store, perLane{staged: create(), running: create(), next: o.perLane})
	return o.perLane
}

func (o *Objective) matrixPerLane() *perLane { return o.newPerLane(o.w.Matrix) }

func (o *Objective) scalarPerLane() *perLane { return o.newPerLane(o.w.Scalars) }

// laneData gives each staged or running item a whole tile of the data workspace, for its samples or
// members. These are too large to copy, so adopting an item hands its tile over.
type laneData struct {
	// staged and running are indexed by lane. spare has the tiles of finished problems.
	staged, running, spare []tile.Tile
	// The tiles come from data, and have this shape.
	data               *tile.Space
	rows, cols, panels int
}

func (o *Objective) newLaneData(lanes, rows, cols, panels int) *laneData {
	return reuse.New(o.w.Store, laneData{
		staged:  reuse.Slice[tile.Tile](o.w.Store, lanes),
		running: reuse.Slice[tile.Tile](o.w.Store, lanes),
		spare:   reuse.Slice[tile.Tile](o.w.Store, lanes)[:0],
		data:    o.data.Space,
		rows:    rows, cols: cols, panels: panels,
	})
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
		l.staged[lane] = l.data.New(l.rows, l.cols, l.panels)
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
