package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// With FitMissing, a channel is absent from a member whose row and column for it are all NaN. Such a
// member is loaded with the identity's row and column in their place, so that every member has one order.
// This file finds the absent channels and reports on them, and group_absent_mean.go has the loss.

// absences says which channels the members of one item lack. A complex channel has two rows of the tile.
type absences struct {
	// gapped says that some selected member lacks a channel. Otherwise the other fields mean nothing.
	gapped bool
	// absent has a flag for each channel of each member, by its place in the group.
	absent []bool
	// unseen marks the channels that are in no selected member. The loss takes them to be present
	// in all, as the identity's, which leaves the other channels' mean as it is.
	unseen []bool
	// anchored says that some member has every other channel. The loss then has a minimum.
	anchored bool
}

// partialItem is an item with the channels that are in none of its members.
type partialItem struct {
	item   int
	unseen []bool
}

// absentFrom returns the flags of the k-th selected member, or of the last if k is padding.
func (m *memberBlocks) absentFrom(k int) []bool {
	n := m.Order()
	return m.absent[m.place(min(k, m.count-1))*n:][:n]
}

// findAbsences flags the absent channels of the selected members, and leaves out the members that have
// no channel at all. If that is true of every member, it flags nothing, so that they are not finite.
func (m *memberBlocks) findAbsences() {
	n := m.Order()
	m.absent = slices.Grow(m.absent[:0], m.members*n)[:m.members*n]
	hasChannel := func(k int) bool { return slices.Contains(m.absentFrom(k), false) }
	empty := 0
	for k := range m.count {
		member := m.input[(m.item*m.members+m.place(k))*m.Floats():][:m.Floats()]
		absent := m.absentFrom(k)
		for channel := range absent {
			absent[channel] = isAbsent(member, n, channel)
		}
		if !hasChannel(k) {
			empty++
		}
	}
	if empty == m.count {
		return
	}
	if empty > 0 {
		m.keep(hasChannel)
		m.normalise()
	}
	m.gapped = m.someMemberLacks()
}

func (m *memberBlocks) someMemberLacks() bool {
	for k := range m.count {
		if slices.Contains(m.absentFrom(k), true) {
			return true
		}
	}
	return false
}

// isAbsent reports whether a channel's row and column are all NaN, in a real or complex matrix of order n.
func isAbsent(matrix []float64, n, channel int) bool {
	parts := len(matrix) / (n * n)
	isNaN := func(i, j int) bool { return slices.ContainsFunc(matrix[(i*n+j)*parts:][:parts], math.IsNaN) }
	for other := range n {
		if !isNaN(channel, other) || !isNaN(other, channel) {
			return false
		}
	}
	return true
}

// LacksChannels reports whether a matrix of order n has absent channels and others, and is finite in those.
func LacksChannels(matrix []float64, n int) bool {
	absent := make([]bool, n)
	for channel := range absent {
		absent[channel] = isAbsent(matrix, n, channel)
	}
	parts := len(matrix) / (n * n)
	for k, x := range matrix {
		entry := k / parts
		if !tile.Finite(x) && !absent[entry/n] && !absent[entry%n] {
			return false
		}
	}
	return slices.Contains(absent, true) && slices.Contains(absent, false)
}

// loadWithAbsences is Workspace.Load for members that lack channels.
func (m *memberBlocks) loadWithAbsences(
	d *geom.Workspace, dst tile.Tile, offsets []int, member func(lane int) int, verdicts []geom.Verdict,
) {
	d.PackMatrices(m.Field, dst, m.input, offsets)
	// The test of symmetry and the floor are relative, so until they are done the padding has the member's scale.
	for lane := range offsets {
		largest := 0.0
		for i := range d.N {
			if variance := *dst.At(lane, i, i); variance > largest {
				largest = variance
			}
		}
		m.pad(&dst, lane, m.absentFrom(member(lane)), largest)
	}
	d.Screen(dst, verdicts, m.Intake)
	for lane := range offsets {
		m.pad(&dst, lane, m.absentFrom(member(lane)), 1)
	}
}

// pad gives the absent channels of a lane a variance, and no covariances.
func (m *memberBlocks) pad(t *tile.Tile, lane int, absent []bool, variance float64) {
	parts := m.Field.Parts()
	for i := range m.N {
		if !absent[i/parts] {
			continue
		}
		for j := range m.N {
			*t.At(lane, i, j), *t.At(lane, j, i) = 0, 0
		}
		*t.At(lane, i, i) = variance
	}
}

// surveyAbsences completes the absences of a sound item, once its bad members have been left out.
func (g *group) surveyAbsences() {
	g.gapped = g.someMemberLacks()
	if !g.gapped {
		return
	}
	g.unseen = slices.Repeat([]bool{true}, g.Order())
	for k := range g.count {
		for channel, absent := range g.absentFrom(k) {
			g.unseen[channel] = g.unseen[channel] && absent
		}
	}
	for k := range g.count {
		g.anchored = g.anchored || slices.Equal(g.absentFrom(k), g.unseen)
	}
	if slices.Contains(g.unseen, true) {
		g.partials = append(g.partials, partialItem{g.item, g.unseen})
	}
	if !g.anchored && g.Warn != nil {
		g.warnOfUnpaired()
	}
}

// warnOfUnpaired names each channel that shares no member with some other.
func (g *group) warnOfUnpaired() {
	for channel, unseen := range g.unseen {
		if unseen {
			continue
		}
		apart := slices.Repeat([]bool{true}, g.Order())
		for k := range g.count {
			absent := g.absentFrom(k)
			for other := range apart {
				apart[other] = apart[other] && (absent[channel] || absent[other])
			}
		}
		if !slices.Equal(apart, g.unseen) {
			g.Warn(spd.Warning{Cause: spd.UnpairedChannel, Item: g.item, Index: channel})
		}
	}
}

// presence sets the row dst to 1 for each channel that counts in the members from first on, and else to 0.
func (m *memberBlocks) presence(d *geom.Workspace, dst tile.Tile, first int) {
	parts := m.Field.Parts()
	for lane := range d.Count {
		absent := m.absentFrom(first + lane)
		for i := range m.N {
			present := 1.0
			if absent[i/parts] && !m.unseen[i/parts] {
				present = 0
			}
			*dst.At(lane, 0, i) = present
		}
	}
}

// BlankUnseen finishes the groups that this objective has solved, and that have a channel in no member.
// That channel's row and column become NaN, and a good status becomes Partial.
func (o *Objective) BlankUnseen(out *iterate.Output) {
	if o.group == nil {
		return
	}
	n, parts := o.Order(), o.Field.Parts()
	for _, partial := range o.group.partials {
		x := out.X[partial.item*o.Floats():][:o.Floats()]
		for k := range x {
			entry := k / parts
			if partial.unseen[entry/n] || partial.unseen[entry%n] {
				x[k] = math.NaN()
			}
		}
		if out.Status[partial.item].Good() {
			out.Status[partial.item] = spd.Partial
		}
	}
}
