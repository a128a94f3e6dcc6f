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
)

const absentRule = "rules:\n  - absent_after: 10m\n"

func TestOutputDependsOnNeitherBatchesNorWorkers(t *testing.T) {
	input := busyInput(1)
	run := func(workers, largest int) (*recorder, int) {
		o := options(t, absentRule)
		o.Workers, o.SeriesTTL = workers, 2*time.Hour
		table, out, random, expired := New(o).NewTable(0), new(recorder), rand.New(rand.NewPCG(5, 6)), 0
		for out.base < len(input) {
			n := min(1+random.IntN(largest), len(input)-out.base)
			expired += table.Apply(input[out.base:out.base+n], nil, out).Expired
			out.base += n
		}
		return out, expired
	}
	want, expired := run(1, 1)
	if all := strings.Join(want.lines, "\n"); expired != 3 || len(want.absences()) != 7 || !strings.Contains(all, "late") || !strings.Contains(all, "duplicate") {
		t.Fatalf("the input is too dull: %d expired, absences %v", expired, want.absences())
	}
	for _, c := range [][2]int{{1, 50}, {2, 3000}, {7, 100_000}} {
		if got, _ := run(c[0], c[1]); !slices.Equal(got.lines, want.lines) {
			t.Errorf("%d workers and batches up to %d give another output", c[0], c[1])
		}
	}
}

// A checkpoint is written in slices while input goes on, and a crash can come at any point of it.
func TestRestoreFromAnyMomentOfACheckpoint(t *testing.T) {
	input := busyInput(2)
	origins := make([]Origin, len(input))
	for i := range origins {
		origins[i] = Origin{Offset: int64(i / 3), Time: input[i/3*3].Time} // three samples a record
	}
	o := options(t, absentRule)
	o.SeriesTTL = 2 * time.Hour
	feed := func(table *Table, from, to int, out *recorder) {
		if out == nil {
			table.Apply(input[from:to], origins[from:to], nil)
			return
		}
		out.base = from
		table.Apply(input[from:to], origins[from:to], out)
	}
	want := new(recorder)
	feed(New(o).NewTable(0), 0, len(input), want)

	type marker struct {
		index int
		clock Clock
	}
	stored, got, random := map[string]State{}, new(recorder), rand.New(rand.NewPCG(7, 8))
	bodies := map[string][]byte{}
	table := New(o).NewTable(0)
	var written marker
	var saving *marker
	crashes := 0
	for next := 0; next < len(input); {
		end := min(next+3*random.IntN(20), len(input))
		feed(table, next, end, got)
		if next = end; saving == nil {
			saving = &marker{next, table.BeginSave()}
		}
		done := table.Save(func(key string, state *State) bool {
			if delete(stored, key); state != nil {
				stored[key] = *state
				bodies[key], _ = state.Series.AppendBinary(nil)
			}
			return random.IntN(2) == 0
		})
		if done {
			written, saving = *saving, nil
		}
		if random.IntN(6) == 0 {
			table, saving = New(o).NewTable(0), nil
			for key, state := range stored {
				state.Series = State{}.Series
				if err := state.Series.UnmarshalBinary(bodies[key]); err != nil {
					t.Fatal(err)
				}
				table.Restore(key, &state)
			}
			table.Resume(written.clock)
			feed(table, written.index, next, nil)
			crashes++
		}
	}
	if crashes < 20 || !slices.Equal(got.lines, want.lines) {
		t.Errorf("after %d crashes: %d lines, want %d; absences %v, want %v", crashes, len(got.lines), len(want.lines), got.absences(), want.absences())
	}
}

func TestOnlyChangedSeriesAreSavedAndRemovedOnesGetTombstones(t *testing.T) {
	o := options(t, "")
	o.SeriesTTL = 10 * time.Minute
	table := New(o).NewTable(0)
	save := func() (keys []string) {
		table.BeginSave()
		table.Save(func(key string, state *State) bool {
			keys = append(keys, fmt.Sprint(key, " ", state != nil))
			return true
		})
		slices.Sort(keys)
		return keys
	}
	for i, c := range []struct {
		samples []metric.Sample
		want    []string
	}{
		{[]metric.Sample{at("a", 0, 1), at("b", 1, 1), at("a", 2, 1)}, []string{"a true", "b true"}},
		{[]metric.Sample{at("a", 3, 1)}, []string{"a true"}},
		{nil, nil},
		{[]metric.Sample{at("never saved", 4, 1), at("a", 12, 1), at("a", 20, 1)}, []string{"a true", "b false"}},
	} {
		table.Apply(c.samples, nil, nil)
		if changed, got := table.Changed(), save(); !slices.Equal(got, c.want) || changed != (c.want != nil) {
			t.Errorf("step %d: got %q, changed %v; want %q", i, got, changed, c.want)
		}
	}
}

func TestAnOddClockExpiresNobody(t *testing.T) {
	const year = 365 * 24 * 60
	for _, step := range []int{1, 120} { // minutes
		for oddFrom := range 8 {
			table := New(options(t, "")).NewTable(0)
			for i := range 100 {
				table.Apply([]metric.Sample{at("steady", i*step, 1)}, nil, nil)
				if odd := year + i*step; i >= oddFrom {
					table.Apply([]metric.Sample{at("odd", odd, 1), at("odd2", odd+1, 1), at("odd3", odd+2, 1), at("odd4", odd+3, 1)}, nil, nil)
				}
			}
			if got, behind := pointsOf(table, "steady"), at("", 99*step, 0).Time-table.clock.Now; got != 100 || behind < 0 || behind > int64(3*step)*int64(time.Minute) {
				t.Errorf("step %d, odd from %d: the steady series has %d points, and the clock is %s behind", step, oddFrom, got, time.Duration(behind))
			}
		}
	}
}

func TestAbsence(t *testing.T) {
	span := func(from, to int, keys ...string) (samples []metric.Sample) {
		for minute := from; minute < to; minute++ {
			for _, key := range keys {
				samples = append(samples, at(key, minute, 1))
			}
		}
		return samples
	}
	for name, c := range map[string]struct {
		input []metric.Sample
		want  []string
	}{
		"one event, however long":     {slices.Concat(span(0, 20, "a", "b"), span(20, 200, "b")), []string{"a 19-30"}},
		"and again after a return":    {slices.Concat(span(0, 20, "a", "b"), span(20, 40, "b"), span(40, 41, "a"), span(41, 60, "b")), []string{"a 19-30", "a 40-51"}},
		"a short gap":                 {slices.Concat(span(0, 20, "a", "b"), span(20, 29, "b"), span(29, 60, "a", "b")), nil},
		"the whole partition pauses":  {slices.Concat(span(0, 20, "a", "b"), span(50, 70, "a", "b")), nil},
		"it pauses for days":          {slices.Concat(span(0, 20, "a", "b"), span(9000, 9020, "a", "b")), nil},
		"one does not come back":      {slices.Concat(span(0, 20, "a", "b"), span(50, 70, "b")), []string{"a 19-61"}},
		"a stale marker is not alive": {slices.Concat(span(0, 20, "a", "b"), span(20, 25, "b"), []metric.Sample{at("a", 25, math.NaN())}, span(25, 40, "b")), []string{"a 19-30"}},
	} {
		out := new(recorder)
		New(options(t, absentRule)).NewTable(0).Apply(c.input, nil, out)
		if got := out.absences(); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestIgnoredSeriesTakeNoRoomAndCountersAreKnownByName(t *testing.T) {
	table := New(options(t, "rules:\n  - match: {name: noise}\n    ignore: true\n")).NewTable(0)
	counts := table.Apply([]metric.Sample{at("noise", 0, 1), at("noise", 1, 1), at(`hits_total{a="b"}`, 0, 1)}, nil, new(recorder))
	kind := ""
	table.With(`hits_total{a="b"}`, func(s *State, _ *rules.Rule) { kind = s.Series.Describe(nil).Kind })
	if counts.Points[Ignored] != 2 || table.Len() != 1 || kind != "counter" {
		t.Errorf("%d ignored, %d series, kind %q", counts.Points[Ignored], table.Len(), kind)
	}
}

func TestASeriesOnTwoPartitionsIsNoticed(t *testing.T) {
	engine := New(options(t, ""))
	first := engine.NewTable(0).Apply([]metric.Sample{at("a", 0, 1), at("b", 0, 1)}, nil, nil)
	again := engine.NewTable(0).Apply([]metric.Sample{at("a", 1, 1)}, nil, nil)
	other := engine.NewTable(1).Apply([]metric.Sample{at("b", 1, 1), at("c", 1, 1)}, nil, nil)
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
		counts, last := table.Apply([]metric.Sample{sample}, nil, nil), math.NaN()
		table.With("latency_mean", func(s *State, _ *rules.Rule) {
			if _, last = s.Series.Last(); s.Series.Describe(nil).Kind == "counter" {
				t.Error("the rule made a counter of a mean")
			}
		})
		if counts.Points[c.outcome] != 1 || last != c.last {
			t.Errorf("%+v: got %v, last value %v", c, counts.Points, last)
		}
	}
}

func TestAGaugeNamedLikeACounterIsDoubtedOnce(t *testing.T) {
	table, random := New(options(t, "rules:\n  - match: {name: ruled_count}\n    kind: gauge\n")).NewTable(0), rand.New(rand.NewPCG(1, 1))
	var doubted []string
	for minute := range 2000 {
		level := 200 + random.NormFloat64()
		for _, s := range []metric.Sample{at("thread_count", minute, level), at("ruled_count", minute, level), at("restarts_total", minute, float64(minute%20))} {
			if key := table.Apply([]metric.Sample{s}, nil, nil).DoubtfulCounter; key != "" {
				doubted = append(doubted, key)
			}
		}
	}
	if !slices.Equal(doubted, []string{"thread_count"}) {
		t.Errorf("got %q", doubted)
	}
}
