package bands

import (
	"cmp"
	"math"
	"slices"
	"time"

	"lintel/internal/series"
	"lintel/internal/stage/detect"
)

// A band is current for so many of its series' steps, plus the time that a point may take to get here.
const (
	currentSteps = 3
	deliveryTime = 2 * time.Minute
)

// choice is the series that one scrape shows, and how many it leaves out.
type choice struct {
	shown                    []detect.Exposed
	overLimit, noBand, stale int
}

// choose shows the series that were seen first. That time is stored, so neither a newcomer nor a
// restart changes the choice. A series with nothing to show takes no place.
func choose(tables []*detect.Table, limit int, now time.Time) (c choice) {
	for _, table := range tables {
		for s := range table.Exposed() {
			switch absent := s.AbsentUntil != 0; {
			case !absent && s.Band.Time == 0:
				c.noBand++
			case !absent && !current(s.Band, now), absent && s.AbsentUntil < now.UnixNano():
				c.stale++
			default:
				if c.shown = append(c.shown, s); len(c.shown) > 2*limit { // bounds the memory of a rule that chooses everything
					c.trim(limit)
				}
			}
		}
	}
	c.trim(limit)
	return c
}

// current goes by the wall clock, since Prometheus stamps what it scrapes with that.
func current(b series.Band, now time.Time) bool {
	return math.Abs(now.Sub(time.Unix(0, b.Time)).Seconds()) <= currentSteps*b.Step+deliveryTime.Seconds()
}

func (c *choice) trim(limit int) {
	// A series is on two partitions if its input is scattered, or the topic has grown. The newer copy counts.
	slices.SortFunc(c.shown, func(a, b detect.Exposed) int {
		return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(b.Band.Time, a.Band.Time))
	})
	c.shown = slices.CompactFunc(c.shown, func(a, b detect.Exposed) bool { return a.Key == b.Key })
	if len(c.shown) > limit {
		slices.SortStableFunc(c.shown, func(a, b detect.Exposed) int { return cmp.Compare(a.FirstSeen, b.FirstSeen) })
		c.shown, c.overLimit = c.shown[:limit], c.overLimit+len(c.shown)-limit
	}
}
