package main

import (
	"math"
	"time"

	"lintel/internal/lintel"
	"lintel/internal/series"
)

const (
	oneDay  = int64(24 * time.Hour)
	oneWeek = 7 * oneDay
	// Forecasts start at varying hours of the day, and only once there is a last week to compare with.
	firstOrigin, originGap = oneWeek + oneDay, int64(7 * time.Hour)
	z80                    = 1.2816 // half the width of a Gaussian's central 80%
)

// aheadScores describes the configured model's forecasts of the next 24 hours, from many origins.
type aheadScores struct {
	Series  int `json:"series"` // those long enough to be scored
	Origins int `json:"origins"`
	// Error is the mean absolute error as a multiple of that of repeating yesterday or last week,
	// whichever is better for the series. It is the geometric mean over series.
	Error    float64 `json:"error"`
	Within80 float64 `json:"within_80_percent_band"` // the share of points, for the median series
}

// aheadTally pools the series of a corpus.
type aheadTally struct {
	origins  int
	logError float64
	within   []float64 // by series
}

func (t *aheadTally) add(s *labelled, config series.Config) {
	times, values := modelledValues(s, config)
	var model series.Series
	var out series.Result
	var ours, yesterday, lastWeek, inside, points float64
	origins, next, ahead := 0, s.samples[0].Time+firstOrigin, 0
	for _, sample := range s.samples {
		model.Observe(&config, sample.Time, sample.Value, sample.Kind, &out)
		if sample.Time < next || out.Status != series.Predicted {
			continue
		}
		origins, next = origins+1, sample.Time+originGap
		for ahead < len(times) && times[ahead] <= sample.Time {
			ahead++
		}
		for _, at := range times[ahead:] {
			if at > sample.Time+oneDay {
				break
			}
			mean, stddev, ok := model.Forecast(&config, at)
			dayBefore, hasDay := values[at-oneDay]
			weekBefore, hasWeek := values[at-oneWeek]
			if y := values[at]; ok && hasDay && hasWeek {
				ours, yesterday, lastWeek = ours+math.Abs(y-mean), yesterday+math.Abs(y-dayBefore), lastWeek+math.Abs(y-weekBefore)
				if points++; math.Abs(y-mean) <= z80*stddev {
					inside++
				}
			}
		}
	}
	if naive := min(yesterday, lastWeek); naive > 0 && ours > 0 { // no ratio is fair to a series that repeats exactly
		t.origins += origins
		t.logError += math.Log(ours / naive)
		t.within = append(t.within, inside/points)
	}
}

// modelledValues returns the times of the points that are taken in, and what is modelled at each.
func modelledValues(s *labelled, config series.Config) (times []int64, values map[int64]float64) {
	var model series.Series
	var out series.Result
	values = map[int64]float64{}
	for _, sample := range s.samples {
		model.Observe(&config, sample.Time, sample.Value, sample.Kind, &out)
		if _, seen := values[sample.Time]; out.Status <= series.WarmingUp && !seen {
			times, values[sample.Time] = append(times, sample.Time), lintel.Clamp(out.Value)
		}
	}
	return times, values
}

func (t *aheadTally) scores() *aheadScores {
	if len(t.within) == 0 {
		return nil
	}
	return &aheadScores{len(t.within), t.origins, math.Exp(t.logError / float64(len(t.within))), middle(t.within)}
}
