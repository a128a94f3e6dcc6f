package incident

import (
	"math"
)

const (
	// mostSampled bounds the census. A larger fleet is known by a sample.
	mostSampled = 2048
	// leastCensusLease keeps a series whose points come at uneven times.
	leastCensusLease = 2 * day
)

// census knows about how many series have each tag. It keeps the series whose own tag begins
// with `thinning` zero bits, which is a fair sample however often each is heard of.
type census struct {
	thinning uint8
	series   map[tag]*counted
	counts   map[tag]int // of the sample
}

type counted struct {
	tags  tags
	until int64
}

func (c *census) samples(own tag) bool { return uint64(own) <= math.MaxUint64>>c.thinning }

func (c *census) add(t tags, until int64) {
	if !c.samples(t[ownTag]) {
		return
	}
	if known := c.series[t[ownTag]]; known != nil {
		known.until = max(known.until, until)
		return
	}
	c.series[t[ownTag]] = &counted{t, until}
	for _, shared := range t[fleetTag:] {
		c.counts[shared]++
	}
	for len(c.series) > mostSampled {
		c.thinning++
		c.drop(func(s *counted) bool { return !c.samples(s.tags[ownTag]) })
	}
}

// expire forgets the series that have stopped, and samples a fleet that has shrunk more densely.
func (c *census) expire(now int64) {
	c.drop(func(s *counted) bool { return s.until < now })
	if c.thinning > 0 && len(c.series) < mostSampled/4 {
		c.thinning--
	}
}

func (c *census) drop(gone func(*counted) bool) {
	for own, s := range c.series {
		if !gone(s) {
			continue
		}
		delete(c.series, own)
		for _, shared := range s.tags[fleetTag:] {
			if c.counts[shared]--; c.counts[shared] == 0 {
				delete(c.counts, shared)
			}
		}
	}
}

// total is about how many series there are.
func (c *census) total() float64 { return max(1, math.Ldexp(float64(len(c.series)), int(c.thinning))) }

// size is about how many series have a tag. One in the sample may stand for itself alone.
func (c *census) size(t tag) float64 {
	return 1 + math.Ldexp(float64(max(c.counts[t]-1, 0)), int(c.thinning))
}
