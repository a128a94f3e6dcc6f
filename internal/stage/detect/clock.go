package detect

import (
	"math/bits"
	"time"

	"lintel/internal/metric"
	"lintel/internal/support/codec"
)

const (
	// A step forward is taken on one record's word if it is at most smallStep, or twice the
	// largest step of the last hour. A clock that has taken no step yet allows firstStep.
	smallStep = int64(5 * time.Minute)
	firstStep = int64(time.Hour)
	// A longer one is a jump. It must be confirmed by this many rising timestamps, with no ordinary
	// one in between, over as long as an ordinary step may be, and longestWait at most.
	confirmations = 3
	longestWait   = int64(3 * time.Hour)
	// A confirmed jump of this length is a wrong date, not a pause.
	wrongDate = int64(5 * 365 * 24 * time.Hour)
)

// clock is a partition's time, told by the timestamps that pass. It never goes back, and it
// is the one place that decides how far a single producer's word is trusted.
//
// It depends on the timestamps alone, never on the state of a series: in a replay, a series
// may be ahead of the records.
type clock struct {
	now  int64 // Unix nanoseconds; 0 until the first timestamps are confirmed
	skew int64 // of a wrong date that had the partition to itself. Its timestamps count, less this
	// dates marks a clock that must tell the date, and not only how much time has passed. It takes no jump
	// for a wrong date, since old history may be followed by live points.
	dates bool

	// The jump that waits to be confirmed.
	jumpFirst, jumpLast int64
	jumpCount           uint8

	// steps has the latest step of each size: 1 to 2 seconds, 2 to 4, and so on.
	steps [33]step
}

type step struct{ from, to int64 }

// tick takes in a timestamp. It returns what that is on this clock, and whether it is an ordinary
// one: near enough to the clock to show that any timestamp further ahead was wrong.
func (c *clock) tick(t int64) (_ int64, ordinary bool) {
	if c.skew > 0 && t > 0 && t-c.now > c.skew/2 {
		t -= c.skew
	}
	switch {
	case t <= 0:
		return t, false
	case t <= c.now:
		if c.now-t > smallStep {
			return t, false // a clock that is far behind must not keep a jump from being confirmed
		}
	case c.now == 0 || (t-c.now > smallStep && t-c.now > c.longestOrdinary()):
		return c.jump(t)
	default:
		c.advance(t)
	}
	c.jumpCount = 0
	return t, true
}

func (c *clock) jump(t int64) (_ int64, ordinary bool) {
	switch {
	case c.jumpCount == 0 || t < c.jumpFirst-smallStep: // of two timelines, the earlier is the safer
		c.jumpFirst, c.jumpLast, c.jumpCount = t, t, 1
	case t < c.jumpLast-smallStep: // the last one was ahead of the rest
		c.jumpLast, c.jumpCount = t, min(c.jumpCount, confirmations-1)
	case t > c.jumpLast:
		c.jumpLast, c.jumpCount = t, min(c.jumpCount+1, confirmations)
		wait := smallStep
		if c.now != 0 {
			wait = min(c.longestOrdinary(), longestWait)
		}
		if c.jumpCount < confirmations || t-c.jumpFirst < wait {
			break
		}
		// Only the jump's start is confirmed: its end may be another, wilder jump.
		switch c.jumpCount = 0; {
		case c.now == 0:
			c.now = c.jumpFirst
		case c.jumpFirst-c.now >= wrongDate && !c.dates:
			c.skew = c.jumpFirst - c.now
		default:
			c.advance(c.jumpFirst)
		}
		return c.tick(t)
	}
	return t, false
}

func (c *clock) advance(t int64) {
	if size := bits.Len64(uint64(t-c.now) >> 30); size > 0 {
		c.steps[size-1] = step{c.now, t}
	}
	c.now = t
}

func (c *clock) longestOrdinary() int64 {
	if c.steps == [len(c.steps)]step{} {
		return firstStep
	}
	longest := smallStep
	for _, s := range c.steps {
		if s.to > c.now-int64(time.Hour) {
			longest = max(longest, metric.After(s.to-s.from, s.to-s.from))
		}
	}
	return longest
}

// largestStep is the most that the clock has moved at once since a time.
func (c *clock) largestStep(since int64) (largest int64) {
	for _, s := range c.steps {
		largest = max(largest, s.to-max(s.from, since))
	}
	return largest
}

func (c *clock) code(k *codec.Codec) {
	times := []*int64{&c.now, &c.skew, &c.jumpFirst, &c.jumpLast}
	for i := range c.steps {
		times = append(times, &c.steps[i].from, &c.steps[i].to)
	}
	for _, t := range times {
		k.Varint(t)
		k.Require(*t >= 0, "time")
	}
	k.Uint8(&c.jumpCount)
}
