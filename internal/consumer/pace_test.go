package consumer

import (
	"math"
	"testing"
	"time"
)

func TestHowOftenCheckpointsAreWritten(t *testing.T) {
	const state = 4500
	byDefault, week := Pace{5 * time.Minute, 6 * time.Hour}, retention{7 * 24 * time.Hour, math.MaxInt64}
	for name, c := range map[string]struct {
		pace         Pace
		bytesAMinute int64
		kept         retention
		wantMinutes  int
	}{
		"a point a second":                {byDefault, 6000, week, 5},
		"a point a minute":                {byDefault, 100, week, 45},
		"hardly any input":                {byDefault, 1, week, 360},
		"an interval that was asked for":  {Pace{2 * time.Minute, 2 * time.Minute}, 100, week, 2},
		"and a long one":                  {Pace{time.Hour, time.Hour}, 6000, retention{}, 60},
		"input that is kept for an hour":  {byDefault, 100, retention{time.Hour, math.MaxInt64}, 15},
		"input that is kept by its size":  {byDefault, 100, retention{week.age, 8000}, 20},
		"input whose settings are hidden": {byDefault, 100, retention{}, 5},
	} {
		start := time.Unix(1e9, 0)
		p, minutes := pacer{Pace: c.pace, savedAt: start, saved: state}, 0
		for !p.due(start.Add(time.Duration(minutes)*time.Minute), func() retention { return c.kept }) {
			minutes, p.read = minutes+1, p.read+c.bytesAMinute
		}
		if minutes != c.wantMinutes {
			t.Errorf("%s: after %d minutes", name, minutes)
		}
	}
}
