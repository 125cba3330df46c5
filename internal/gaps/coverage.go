package gaps

import "math/bits"

// Coverage says which channels of a signal are seen together.
type Coverage struct {
	// counts has each channel's observations.
	counts []int
	// ever and always have a set of channels for each: those seen in some of its samples, and in all.
	ever, always [][]uint64
}

// Coverage surveys a loaded signal of n channels.
func (s *Signal) Coverage(n int) *Coverage {
	c := &Coverage{counts: make([]int, n), ever: make([][]uint64, n), always: make([][]uint64, n)}
	all, seen := make([]uint64, (n+63)/64), make([]uint64, (n+63)/64)
	for i := range n {
		all[i/64] |= 1 << (i % 64)
	}
	for i := range n {
		c.ever[i] = make([]uint64, len(all))
		c.always[i] = append(c.always[i], all...)
	}
	for _, run := range s.Runs {
		copy(seen, all)
		for _, i := range run.Missing {
			seen[i/64] &^= 1 << (i % 64)
		}
		for i := range n {
			if !has(seen, i) {
				continue
			}
			c.counts[i] += run.To - run.From
			for k, word := range seen {
				c.ever[i][k] |= word
				c.always[i][k] &= word
			}
		}
	}
	return c
}

func has(set []uint64, i int) bool { return set[i/64]&(1<<(i%64)) != 0 }

// Apart returns the first two channels that no sample has both of. The likelihood does not depend on
// their covariance.
func (c *Coverage) Apart() (i, j int, found bool) {
	for j, others := range c.ever {
		for i := range j {
			if !has(others, i) {
				return i, j, true
			}
		}
	}
	return 0, 0, false
}

// FitsExactly reports whether some channel has no more observations than its regression on the channels
// that are always seen with it has coefficients. The likelihood then has no maximum. intercept says that
// the centre is fitted too.
func (c *Coverage) FitsExactly(intercept bool) bool {
	for i, others := range c.always {
		coefficients := -1
		if intercept {
			coefficients++
		}
		for _, word := range others {
			coefficients += bits.OnesCount64(word)
		}
		if c.counts[i] <= coefficients {
			return true
		}
	}
	return false
}
