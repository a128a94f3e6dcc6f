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

// laneSeasons gives each lane's season, for each season that may be in use. Half the lanes
// never have one, so that the weights can turn to them on a day that is unlike the others.
var laneSeasons = [normal.SeasonCount][bank.Size]normal.Season{
	normal.Daily:  {4: normal.Daily, normal.Daily, normal.Daily, normal.Daily},
	normal.Weekly: {4: normal.Daily, normal.Daily, normal.Weekly, normal.Weekly},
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
