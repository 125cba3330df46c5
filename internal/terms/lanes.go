package terms

import "github.com/spdopt/spdopt/internal/tile"

// heldTiles gives each staged or running item a tile of the data workspace, for
// its samples or members. Adopting an item hands its tile over.
type heldTiles struct {
	staged, running, spare []tile.Tile
	create                 func() tile.Tile
}

func (o *Objective) hold(lanes int, create func() tile.Tile) {
	o.held = &heldTiles{staged: make([]tile.Tile, lanes), running: make([]tile.Tile, lanes), create: create}
}

// stage returns a staged lane's tile. The data workspace must not be rewound past
// it.
func (h *heldTiles) stage(lane int) tile.Tile {
	switch last := len(h.spare) - 1; {
	case h.staged[lane].Data != nil:
	case last >= 0:
		h.staged[lane], h.spare = h.spare[last], h.spare[:last]
	default:
		h.staged[lane] = h.create()
	}
	return h.staged[lane]
}

func (h *heldTiles) adopt(lane, staged int) {
	if h.running[lane].Data != nil {
		h.spare = append(h.spare, h.running[lane])
	}
	h.running[lane], h.staged[staged] = h.staged[staged], tile.Tile{}
}
