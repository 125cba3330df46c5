//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/fanout"

// Several workers can share one matrix. The work is cut only between elements that are computed apart,
// or at places that depend on the sizes alone, so the number of workers changes no bit.
//
// A closure that goes to the team is allocated, with every variable whose address it takes. So each
// routine calls its serial form directly when it is alone, and gives the closure copies of its tiles.

const (
	// A worker's part of a step is at least so many multiply-adds, or so many elements of a pass
	// over memory. Each is a few microseconds.
	leastProducts = 1 << 16
	leastElements = 1 << 13
)

// Share implements [tile.Space.Share].
func (s *single) Share(workers int) {
	s.workers = workers
	if workers <= 1 || s.team != nil && s.team.Size() == workers {
		return
	}
	s.team = fanout.NewTeam(workers)
	for len(s.members) < workers {
		s.members = append(s.members, &single{
			plain: s.plain, asm: s.asm, width: s.width, padded: s.padded, panelCols: s.panelCols, allocate: s.allocate,
		})
	}
}

// sharers returns among how many workers to share a step that is worth so many parts.
func (s *single) sharers(parts int) int { return max(1, min(s.workers, parts)) }

// share does the tasks on the team. Each gets the kernels of the member that does it, which have their own
// buffers and share no further.
func (s *single) share(tasks int, do func(member *single, task int)) {
	s.team.Do(tasks, func(member, task int) { do(s.members[member], task) })
}

// panelSet is every stride-th panel of columns, from the first on. Dealing the panels out in turn gives each
// worker an equal part of a triangle, and the same columns in the next step.
type panelSet struct{ first, stride int }

var allPanels = panelSet{0, 1}

// panelsIn returns how many panels cover so many columns.
func (s *single) panelsIn(cols int) int { return (cols + s.panelCols - 1) / s.panelCols }

// sharePanels deals the panels out into so many sets, and does each on the team.
func (s *single) sharePanels(sets int, do func(member *single, panels panelSet)) {
	s.share(sets, func(member *single, set int) { do(member, panelSet{set, sets}) })
}

// shareRows cuts the rows into so many runs, which start at whole vectors, and does each on the team.
func (s *single) shareRows(runs, rows int, do func(member *single, first, count int)) {
	s.share(runs, func(member *single, run int) {
		first, end := s.roundDown(run*rows/runs), s.roundDown((run+1)*rows/runs)
		if run == runs-1 {
			end = rows
		}
		do(member, first, end-first)
	})
}

// rowSharers is sharers for a pass over a matrix. It leaves each run a vector of rows or more.
func (s *single) rowSharers(rows, cols int) int {
	return s.sharers(min(rows*cols/leastElements, s.vectorsIn(rows)))
}
