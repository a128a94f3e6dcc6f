package detect

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/stage"
)

const absentRule = "rules:\n  - absent_after: 10m\n"

func TestOutputDependsOnNeitherBatchesNorWorkers(t *testing.T) {
	input := busyInput(1)
	run := func(workers, largest int) (messages, skipped []string, expired int) {
		o := options(t, absentRule)
		o.Workers, o.SeriesTTL = workers, 2*time.Hour
		table, random := New(o).NewTable(0), rand.New(rand.NewPCG(5, 6))
		for next := 0; next < len(input); {
			n := min(1+random.IntN(largest), len(input)-next)
			results := table.Observe(input[next : next+n])
			m, s := lines(results, next)
			messages, skipped, expired, next = append(messages, m...), append(skipped, s...), expired+results.Expired, next+n
		}
		return messages, skipped, expired
	}
	want, wantSkipped, expired := run(1, 1)
	if all := strings.Join(wantSkipped, "\n"); expired != 3 || len(absences(want)) != 7 || !strings.Contains(all, "late") || !strings.Contains(all, "duplicate") {
		t.Fatalf("the input is too dull: %d expired, absences %v", expired, absences(want))
	}
	for _, c := range [][2]int{{1, 50}, {2, 3000}, {7, 100_000}} {
		if got, skipped, _ := run(c[0], c[1]); !slices.Equal(got, want) || !slices.Equal(skipped, wantSkipped) {
			t.Errorf("%d workers and batches up to %d give another output", c[0], c[1])
		}
	}
}

func TestOnlyChangedSeriesAreSavedAndRemovedOnesGetTombstones(t *testing.T) {
	o := options(t, "")
	o.SeriesTTL = 10 * time.Minute
	table := New(o).NewTable(0)
	for i, c := range []struct {
		samples []metric.Sample
		want    []string
	}{
		{[]metric.Sample{at("a", 0, 1), at("b", 1, 1), at("a", 2, 1)}, []string{"a true", "b true"}},
		{[]metric.Sample{at("a", 3, 1)}, []string{"a true"}},
		{nil, nil},
		{[]metric.Sample{at("never saved", 4, 1), at("a", 12, 1), at("a", 20, 1)}, []string{"a true", "b false"}},
	} {
		table.Observe(c.samples)
		var got []string
		snapshot := table.Save()
		for more := snapshot.Next != nil; more; {
			var key string
			var body []byte
			if key, body, more = snapshot.Next(); more {
				got = append(got, fmt.Sprint(key, " ", body != nil))
			}
		}
		if slices.Sort(got); !slices.Equal(got, c.want) || (snapshot.Next != nil) != (c.want != nil) {
			t.Errorf("step %d: got %q, want %q", i, got, c.want)
		}
	}
}

// The input was recreated, and a series returns while the tombstones are still being written.
func TestASeriesThatReturnsDuringACheckpointDoesNotRevive(t *testing.T) {
	keys := []string{"a", "b", "c", "d"}
	run := start(t, options(t, ""))
	run.Feed(records(steady(0, 50, keys...)...)...)
	run.Save()
	run.Input, run.Next = nil, 0
	run.Stage.Resume(stage.Start{Stale: true})
	run.Slice(1)
	run.Feed(records(steady(50, 51, keys...)...)...)
	for !run.Slice(1) {
		continue
	}
	run.Crash()
	for _, key := range keys {
		if got := pointsOf(tableOf(run), key); got != 1 {
			t.Errorf("%s has %d points", key, got)
		}
	}
}

func TestOneTakeIsBoundedHoweverManyRecordsWait(t *testing.T) {
	var input []stage.Record
	for i := range 400 {
		line := "wide first=1"
		for field := range 199 {
			line += fmt.Sprintf(",f%d=1", field)
		}
		input = append(input, stage.Record{Offset: int64(i), Time: at("", i, 0).Time, Value: []byte(line)})
	}
	if taken := New(options(t, "")).NewTable(0).Take(stage.Batch{Records: input}).Taken; taken == 0 || 200*(taken-1) > roundSize {
		t.Errorf("it took %d records of 200 samples", taken)
	}
}

func TestAnOddClockExpiresNobody(t *testing.T) {
	const year = 365 * 24 * 60
	for _, step := range []int{1, 120} { // minutes
		for oddFrom := range 8 {
			table := New(options(t, "")).NewTable(0)
			for i := range 100 {
				table.Observe([]metric.Sample{at("steady", i*step, 1)})
				if odd := year + i*step; i >= oddFrom {
					table.Observe([]metric.Sample{at("odd", odd, 1), at("odd2", odd+1, 1), at("odd3", odd+2, 1), at("odd4", odd+3, 1)})
				}
			}
			if got, behind := pointsOf(table, "steady"), at("", 99*step, 0).Time-table.clock.now; got != 100 || behind < 0 || behind > int64(3*step)*int64(time.Minute) {
				t.Errorf("step %d, odd from %d: the steady series has %d points, and the clock is %s behind", step, oddFrom, got, time.Duration(behind))
			}
		}
	}
}

func TestAbsence(t *testing.T) {
	for name, c := range map[string]struct {
		input []metric.Sample
		want  []string
	}{
		"one event, however long":     {slices.Concat(steady(0, 20, "a", "b"), steady(20, 200, "b")), []string{"a 19-30"}},
		"and again after a return":    {slices.Concat(steady(0, 20, "a", "b"), steady(20, 40, "b"), steady(40, 41, "a"), steady(41, 60, "b")), []string{"a 19-30", "a 40-51"}},
		"a short gap":                 {slices.Concat(steady(0, 20, "a", "b"), steady(20, 29, "b"), steady(29, 60, "a", "b")), nil},
		"the whole partition pauses":  {slices.Concat(steady(0, 20, "a", "b"), steady(50, 70, "a", "b")), nil},
		"it pauses for days":          {slices.Concat(steady(0, 20, "a", "b"), steady(9000, 9020, "a", "b")), nil},
		"one does not come back":      {slices.Concat(steady(0, 20, "a", "b"), steady(50, 70, "b")), []string{"a 19-61"}},
		"a stale marker is not alive": {slices.Concat(steady(0, 20, "a", "b"), steady(20, 25, "b"), []metric.Sample{at("a", 25, math.NaN())}, steady(25, 40, "b")), []string{"a 19-30"}},
	} {
		messages, _ := lines(New(options(t, absentRule)).NewTable(0).Observe(c.input), 0)
		if got := absences(messages); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestIgnoredSeriesTakeNoRoomAndCountersAreKnownByName(t *testing.T) {
	table := New(options(t, "rules:\n  - match: {name: noise}\n    ignore: true\n")).NewTable(0)
	counts := table.Observe([]metric.Sample{at("noise", 0, 1), at("noise", 1, 1), at(`hits_total{a="b"}`, 0, 1)})
	kind := ""
	table.With(`hits_total{a="b"}`, func(s *State, _ *rules.Rule) { kind = s.Series.Describe(nil).Kind })
	if counts.Outcomes[Ignored] != 2 || table.Len() != 1 || kind != "counter" {
		t.Errorf("%d ignored, %d series, kind %q", counts.Outcomes[Ignored], table.Len(), kind)
	}
}

func TestASeriesOnTwoPartitionsIsNoticed(t *testing.T) {
	engine := New(options(t, ""))
	first := engine.NewTable(0).Observe([]metric.Sample{at("a", 0, 1), at("b", 0, 1)})
	again := engine.NewTable(0).Observe([]metric.Sample{at("a", 1, 1)})
	other := engine.NewTable(1).Observe([]metric.Sample{at("b", 1, 1), at("c", 1, 1)})
	if first.Scattered+again.Scattered != 0 || other.Scattered != 1 || other.ScatteredExample != "b" {
		t.Errorf("got %+v, %+v, %+v", first, again, other)
	}
}

func TestACumulativeHistogramGivesEachIntervalsMean(t *testing.T) {
	table := New(options(t, "rules:\n  - kind: counter\n")).NewTable(0)
	for _, c := range []struct {
		minute     int
		sum, count float64
		outcome    Outcome
		last       float64
	}{
		{0, 1e6, 1e5, WarmingUp, 0},
		{1, 1e6 + 900, 1e5 + 10, WarmingUp, 90}, // the lifetime mean would still be 10
		{1, 1e6 + 900, 1e5 + 10, Duplicate, 90},
		{0, 5, 5, Late, 90},
		{2, 1e6 + 900, 1e5 + 10, Missing, 90},
		{3, 40, 2, WarmingUp, 90},
		{4, 100, 7, WarmingUp, 12},
	} {
		sample := at("latency_mean", c.minute, c.sum)
		sample.Kind, sample.Count = metric.RunningMean, c.count
		counts, last := table.Observe([]metric.Sample{sample}), math.NaN()
		table.With("latency_mean", func(s *State, _ *rules.Rule) {
			if _, last = s.Series.Last(); s.Series.Describe(nil).Kind == "counter" {
				t.Error("the rule made a counter of a mean")
			}
		})
		if counts.Outcomes[c.outcome] != 1 || last != c.last {
			t.Errorf("%+v: got %v, last value %v", c, counts.Outcomes, last)
		}
	}
}

func TestAGaugeNamedLikeACounterIsNoticedOnce(t *testing.T) {
	table, random := New(options(t, "rules:\n  - match: {name: ruled_count}\n    kind: gauge\n")).NewTable(0), rand.New(rand.NewPCG(1, 1))
	var doubted []string
	for minute := range 2000 {
		level := 200 + random.NormFloat64()
		for _, s := range []metric.Sample{at("thread_count", minute, level), at("ruled_count", minute, level), at("restarts_total", minute, float64(minute%20))} {
			if key := table.Observe([]metric.Sample{s}).BecameGauge; key != "" {
				doubted = append(doubted, key)
			}
		}
	}
	if !slices.Equal(doubted, []string{"thread_count"}) {
		t.Errorf("got %q", doubted)
	}
}
