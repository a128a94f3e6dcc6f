package forecast

import (
	"math"

	"lintel/internal/lintel/bank"
	"lintel/internal/series/normal"
)

// The candidates, lane by lane. Each is a Matérn-3/2 process about one season. Its
// lengthscale is in steps and its variance in units of its noise, so these shapes serve
// every series, and only a scale is left to estimate. The first four are a steady level,
// a trend, a rough signal and a smooth one; each season has a slow and a quick departure.
var (
	laneLengthscale = bank.Lanes{60, 1e4, 3, 15, 40, 5, 40, 5}
	laneVariance    = bank.Lanes{0.4, 4e8, 10, 1000, 1, 15, 1, 15}
)

const steadyLane = 0

// byLane gives each lane the value for its season, while the given one is in use. Half the lanes
// never have one, so that the weights can turn to them on a day that is unlike the others.
func byLane(lanes *bank.Lanes, inUse normal.Season, none, daily, weekly float64) {
	switch inUse {
	case normal.NoSeason:
		daily, weekly = none, none
	case normal.Daily:
		weekly = daily
	}
	lanes[0], lanes[1], lanes[2], lanes[3] = none, none, none, none
	lanes[4], lanes[5], lanes[6], lanes[7] = daily, daily, weekly, weekly
}

// laneSeasons returns each lane's season, while the given one is in use.
func laneSeasons(inUse normal.Season) (seasons [bank.Size]normal.Season) {
	var numbers bank.Lanes
	byLane(&numbers, inUse, 0, 1, 2)
	for k, number := range numbers {
		seasons[k] = normal.Season(number)
	}
	return seasons
}

var shapes, oneStep = makeShapes()

func makeShapes() (s bank.Shapes, t bank.Transition) {
	s.Variance, s.Noise = laneVariance, bank.All(1)
	for k, lengthscale := range laneLengthscale {
		s.Rate[k] = math.Sqrt(3) / lengthscale
	}
	t.Set(&s, 1)
	return s, t
}
