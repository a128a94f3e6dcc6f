package detect

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/stage"
)

const minutesToTheYear2037 = 11 * 365 * 24 * 60

// steady is a point a minute of each series.
func steady(from, to int, keys ...string) (samples []metric.Sample) {
	for minute := from; minute < to; minute++ {
		for _, key := range keys {
			samples = append(samples, at(key, minute, 50+math.Sin(float64(minute*minute))))
		}
	}
	return samples
}

func shifted(samples []metric.Sample, by time.Duration) []metric.Sample {
	for i := range samples {
		samples[i].Time += int64(by)
	}
	return samples
}

func TestASeriesComesBackFromTheFuture(t *testing.T) {
	for _, ahead := range []time.Duration{minutesToTheYear2037 * time.Minute, 24 * time.Hour, 50 * time.Minute} {
		for _, c := range []struct{ before, wrong int }{{200, 1}, {200, 20}, {0, 1}, {1, 1}, {2, 1}, {30, 1}, {61, 3}} {
			run := start(t, options(t, absentRule))
			end := c.before + c.wrong
			run.Feed(records(slices.Concat(steady(0, c.before, "a"), shifted(steady(c.before, end, "a"), ahead), steady(end, end+500, "a"))...)...)
			if got := pointsOf(tableOf(run), "a"); len(run.Letters) != 2 || got != uint64(end+498) {
				t.Errorf("%v ahead, %+v: %d points are late, and the series has %d", ahead, c, len(run.Letters), got)
			}
			run.Feed(records(steady(end+500, end+1600, "b")...)...) // a wrong clock that was alone is waited for
			if events := run.Values(stage.Anomalies); len(events) != 1 || !strings.Contains(events[0], `"absent"`) {
				t.Errorf("%v ahead, %+v: the events are %q, want only that it stopped in the end", ahead, c, events)
			}
		}
	}
}

func TestASeriesComesBackAfterSeveralLeaps(t *testing.T) {
	const day = 24 * time.Hour
	for name, c := range map[string]struct {
		input []metric.Sample
		now   int
	}{
		"a day ahead, and then years": {slices.Concat(steady(0, 200, "a"), shifted(steady(200, 202, "a"), day), shifted(steady(202, 203, "a"), 4000*day)), 203},
		"a weekend, and then a day":   {slices.Concat(steady(0, 200, "a"), steady(4000, 4100, "a"), shifted(steady(4100, 4101, "a"), day)), 4101},
		"a year ahead from the start": {shifted(steady(0, 120, "a"), 365*day), 120},
	} {
		run := start(t, options(t, ""))
		if run.Feed(records(append(c.input, steady(c.now, c.now+500, "a")...)...)...); len(run.Letters) != 2 {
			t.Errorf("%s: %d points are late", name, len(run.Letters))
		}
	}
}

func TestLatePointsStayLate(t *testing.T) {
	sentLater := records(steady(100, 200, "a")...)
	for i := range sentLater {
		sentLater[i].Time = at("", 201, 0).Time
	}
	for name, c := range map[string]struct{ first, late []stage.Record }{
		"sent twice":                     {records(steady(0, 200, "a")...), records(steady(100, 199, "a")...)},
		"sent twice after a gap":         {records(slices.Concat(steady(0, 9, "a"), steady(150, 200, "a"))...), records(steady(150, 199, "a")...)},
		"a gap that is filled in":        {records(slices.Concat(steady(0, 100, "a"), steady(200, 201, "a"))...), sentLater},
		"and then sent again to the end": {records(slices.Concat(steady(0, 100, "a"), steady(200, 220, "a"))...), records(steady(100, 219, "a")...)},
		"history after a live point":     {records(steady(200, 201, "a")...), sentLater},
		"the day before, second":         {records(steady(1440, 2880, "a")...), records(steady(0, 1440, "a")...)},
		"the middle of three, lastly":    {records(slices.Concat(steady(0, 100, "a"), steady(200, 301, "a"))...), records(steady(100, 200, "a")...)},
	} {
		run := start(t, options(t, ""))
		if run.Feed(slices.Concat(c.first, c.late)...); len(run.Letters) != len(c.late) {
			t.Errorf("%s: %d of %d are late", name, len(run.Letters), len(c.late))
		}
	}
}

func TestARecordStampedAheadDoesNotHideAnAbsence(t *testing.T) {
	for _, wrong := range []int{0, 9, 10, 11, 12, 19} { // the last one is at minute 19
		for _, restart := range []bool{false, true} {
			input := records(steady(0, 20, "a", "b")...)
			input[2*wrong].Time += int64(24 * time.Hour)
			run := start(t, options(t, absentRule))
			if run.Feed(input...); restart {
				run.Save()
				run.Crash()
			}
			run.Feed(records(steady(20, 35, "b")...)...)
			if got := absences(run.Values(stage.Anomalies)); !slices.Equal(got, []string{"a 19-30"}) {
				t.Errorf("minute %d wrong, restart %v: got %q", wrong, restart, got)
			}
		}
	}
}

// 60 series report once a minute, and one of them stops for good. Another producer's clock is wrong.
func TestOneWrongClockMakesNobodyAbsent(t *testing.T) {
	for _, skew := range []time.Duration{70 * time.Second, 170 * time.Second, 290 * time.Second, 10 * time.Minute, 50 * time.Minute, 48 * time.Hour, -170 * time.Second, -time.Hour} {
		for _, c := range []struct{ from, every, spread int }{{1800, 60, 1}, {1830, 10, 1}, {0, 60, 1}, {1810, 300, 1}, {1850, 60, 0}, {1850, 10, 0}} {
			var input []metric.Sample
			for second := range 5400 {
				stamp := epoch.Add(time.Duration(second) * time.Second)
				for s := range 60 {
					if second%60 == s*c.spread && (s != 7 || second < 3600) {
						input = append(input, metric.Sample{Series: fmt.Append(nil, "s", s), Time: stamp.UnixNano(), Value: 1})
					}
				}
				for s := 0; s < 5 && second >= c.from && (second-c.from)%c.every == 0; s++ {
					input = append(input, metric.Sample{Series: fmt.Append(nil, "wrong", s), Time: stamp.Add(skew).UnixNano(), Value: 1})
				}
			}
			events := New(options(t, "- match: {name: 's*'}\n  absent_after: 3m\n")).NewTable(0).Observe(input).Events
			if len(events) != 1 || events[0].Series != "s7" || events[0].Time-events[0].Since > int64(10*time.Minute) {
				t.Errorf("off by %v, %+v: %d events, the first %+v", skew, c, len(events), events[:min(len(events), 1)])
			}
		}
	}
}

func TestAnOrdinaryStepCountsTowardsAnAbsence(t *testing.T) {
	var input []metric.Sample
	for minute := 0; minute < 200; minute += 5 {
		if input = append(input, at("b", minute, 1)); minute <= 100 || minute > 115 {
			input = append(input, at("a", minute, 1))
		}
	}
	messages, _ := lines(New(options(t, absentRule)).NewTable(0).Observe(input), 0)
	if got := absences(messages); !slices.Equal(got, []string{"a 100-115"}) {
		t.Errorf("got %q", got)
	}
}

func TestLivePointsMayFollowOldHistory(t *testing.T) {
	table := New(options(t, "")).NewTable(0)
	table.Observe(slices.Concat(steady(-minutesToTheYear2037, 100-minutesToTheYear2037, "old"), steady(0, 30, "live")))
	if table.pointsClock.now != at("", 29, 0).Time {
		t.Errorf("the points' clock says %v", time.Unix(0, table.pointsClock.now))
	}
}

func TestAWrongDateThatIsAloneExpiresNobody(t *testing.T) {
	table := New(options(t, "")).NewTable(0)
	table.Observe(slices.Concat(steady(0, 100, "a"), steady(minutesToTheYear2037, minutesToTheYear2037+30, "wrong"), steady(130, 200, "a")))
	if got := pointsOf(table, "a"); got != 170 || table.clock.now != at("", 199, 0).Time {
		t.Errorf("the series has %d points, and the clock says %v", got, time.Unix(0, table.clock.now))
	}
}

func TestDeadlinesGoWithTheirSeries(t *testing.T) {
	o := options(t, "- absent_after: 1d\n")
	o.MaxSeries = 1000
	table, series := New(o).NewTable(0), 0
	for minute := range 400 {
		var samples []metric.Sample
		for s := 50 * minute; s < 50*(minute+5); s++ { // each lives five minutes
			samples = append(samples, at(fmt.Sprint("s", s), minute, 1))
		}
		series += table.Observe(samples).Displaced
	}
	if series < 10_000 || len(table.deadlines) > 1000 {
		t.Errorf("after %d series have gone, %d deadlines are left", series, len(table.deadlines))
	}
}

func TestAPanicCostsOneSeries(t *testing.T) {
	run := start(t, options(t, ""))
	run.Feed(records(steady(0, 100, "a", "b", "c")...)...)
	broken := tableOf(run).byKey.get("b")
	rule := broken.rule
	run.Append(records(steady(100, 101, "a", "b", "c")...)...)
	broken.rule, broken.watched = nil, -1 // the rule is needed to model a point, and for nothing before that
	run.Feed()
	broken.rule, broken.watched = rule, 0
	run.Feed(records(steady(101, 110, "a", "b", "c")...)...)

	var points []uint64
	for _, key := range []string{"a", "b", "c"} {
		tableOf(run).With(key, func(s *State, _ *rules.Rule) { points = append(points, s.Series.Describe(nil).Points) })
	}
	if !slices.Equal(points, []uint64{110, 9, 110}) || !slices.Equal(run.Letters, []string{"301 failed"}) ||
		len(run.Notes) != 1 || !run.Notes[0].Error || !strings.Contains(run.Notes[0].Text, "series b") {
		t.Errorf("points %v, letters %q, notes %+v", points, run.Letters, run.Notes)
	}
}
