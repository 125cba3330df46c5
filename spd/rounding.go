package spd

import (
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/geom"
)

// judgesRounding reports whether a call looks for matrices that are [SingularInFloat32].
func (o *Options) judgesRounding() bool { return o.Float32 && o.Warn != nil }

// roundedItems collects from a job's workers the items that are to be warned of.
type roundedItems struct {
	mutex sync.Mutex
	items []int
}

// noteRounded records the good items, from first on, that have an operand which is singular in single precision.
func (j *job) noteRounded(w *worker, first int, verdicts []geom.Verdict) {
	for k := range j.roles {
		rounded := w.rounded[k][:w.Count]
		if !slices.Contains(rounded, true) {
			continue
		}
		j.rounded.mutex.Lock()
		for lane := range rounded {
			if rounded[lane] && verdicts[lane] == geom.Sound {
				j.rounded.items = append(j.rounded.items, first+lane)
			}
		}
		j.rounded.mutex.Unlock()
	}
}

// warnOfRounding tells of each recorded item once. The workers must have finished.
func (j *job) warnOfRounding() {
	slices.Sort(j.rounded.items)
	for _, item := range slices.Compact(j.rounded.items) {
		j.Warn(Warning{Cause: SingularInFloat32, Item: item, Index: -1})
	}
}

// eachRounded visits the set's good matrices that were found to be singular in single precision.
func (s *Set) eachRounded(visit func(index int)) {
	for t := range s.tiles {
		for lane, rounded := range s.tiles[t].Rounded {
			if rounded && s.tiles[t].Verdicts[lane] == geom.Sound {
				visit(t*s.lanes + lane)
			}
		}
	}
}

// warnOfMembers tells opts.Warn of those matrices, as members that concern every item.
func (s *Set) warnOfMembers(opts *Options) {
	s.eachRounded(func(index int) { opts.Warn(Warning{Cause: SingularInFloat32, Item: -1, Index: index}) })
}
