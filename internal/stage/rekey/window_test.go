package rekey

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"lintel/internal/metric"
	"lintel/internal/stage"
)

type record struct {
	time    int64
	samples []metric.Sample
}

func point(series, step int) metric.Sample {
	return metric.Sample{Series: fmt.Appendf(nil, "s%d", series), Time: int64(step), Value: float64(series + step)}
}

// drain runs a backlog through windows, losing all that is held now and then as a crash
// would, and returns each series' times in the order they came out.
func drain(t *testing.T, log [][]record, budget int, random *rand.Rand) map[string][]int64 {
	out := map[string][]int64{}
	committed, next := make([]int, len(log)), make([]int, len(log))
	w, now := NewWindow(len(log), budget, time.Second), time.Unix(1, 0)
	for round := 0; ; round++ {
		if round > 100_000 {
			t.Fatal("the window is stuck")
		}
		if random.IntN(40) == 0 {
			w, next = NewWindow(len(log), budget, time.Second), slices.Clone(committed)
		}
		now = now.Add(100 * time.Millisecond)
		tick := stage.Tick{Began: now, Now: now, CaughtUp: make([]bool, len(log)), Room: random.IntN(2) * budget / 20}
		for p, records := range log {
			for n := random.IntN(400); n > 0 && next[p] < len(records) && w.Wants(p); n-- {
				r := records[next[p]]
				w.Add(p, stage.Source{Offset: int64(next[p]), Time: r.time}, r.samples, nil)
				next[p]++
			}
			tick.CaughtUp[p] = next[p] == len(records)
		}
		w.Fetched(tick)
		if w.used > 2*budget+len(log)*5*(itemBytes+10) {
			t.Fatalf("the window holds %d bytes of %d", w.used, budget)
		}
		w.Release(func(s metric.Sample, _ stage.Source) { out[string(s.Series)] = append(out[string(s.Series)], s.Time) }, nil)
		done := true
		for p := range log {
			committed[p] = next[p]
			if head := w.Head(p); head >= 0 {
				committed[p] = int(head)
			}
			done = done && committed[p] == len(log[p])
		}
		if done {
			if w.used != 0 || len(w.series) != 0 {
				t.Errorf("an empty window keeps %d bytes and %d series", w.used, len(w.series))
			}
			return out
		}
	}
}

func TestABacklogComesOutWholeAndInOrder(t *testing.T) {
	const series, steps, partitions = 20, 1500, 8
	byTime := func(i int) metric.Sample { return point(i%series, i/series) }
	bySeries := func(i int) metric.Sample { return point(i/steps, i%steps) }
	anywhere := func(_ int, r *rand.Rand) int { return r.IntN(partitions) }
	coarse := func(i, _ int, _ *rand.Rand) int64 { return int64(i / 200) }
	for name, c := range map[string]struct {
		sample    func(i int) metric.Sample
		partition func(i int, r *rand.Rand) int
		stamp     func(i, partition int, r *rand.Rand) int64
		perRecord int
	}{
		"many records a millisecond":  {byTime, anywhere, coarse, 1},
		"one series after another":    {bySeries, anywhere, coarse, 1},
		"several samples a record":    {byTime, anywhere, coarse, 5},
		"sticky runs":                 {byTime, func(i int, _ *rand.Rand) int { return i / 150 * 5 % partitions }, coarse, 1},
		"one timestamp for all":       {byTime, anywhere, func(int, int, *rand.Rand) int64 { return 7 }, 1},
		"producers' clocks differ":    {byTime, anywhere, func(i, _ int, r *rand.Rand) int64 { return int64(i + r.IntN(500)) }, 1},
		"one partition after another": {byTime, anywhere, func(i, p int, _ *rand.Rand) int64 { return int64(p*series*steps + i) }, 1},
		"a partition that is empty":   {byTime, func(_ int, r *rand.Rand) int { return r.IntN(partitions - 1) }, coarse, 1},
		"a partition that is sparse": {byTime, func(i int, r *rand.Rand) int {
			return r.IntN(partitions-1)*min(i%997, 1) + min(i%997, 1)
		}, coarse, 1},
		"a stamp from the far future": {byTime, anywhere, func(i, _ int, _ *rand.Rand) int64 {
			return int64(i/200) + 1e15*int64(1-min(i%5001, 1))
		}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(3, 4))
			log := make([][]record, partitions)
			for i := 0; i < series*steps; i += c.perRecord {
				p := c.partition(i, random)
				r := record{time: c.stamp(i, p, random)}
				for k := range c.perRecord {
					r.samples = append(r.samples, c.sample(i+k))
				}
				log[p] = append(log[p], r)
			}
			out := drain(t, log, 600<<10, random) // about a seventh of the backlog
			for s := range series {
				times := out[fmt.Sprint("s", s)]
				if !slices.IsSorted(times) || len(times) != steps || len(slices.Compact(times)) != steps {
					t.Fatalf("series %d: %d points of %d, sorted: %v", s, len(times), steps, slices.IsSorted(times))
				}
			}
		})
	}
}

func TestALiveRecordWaitsForEarlierOnes(t *testing.T) {
	w, start := NewWindow(2, 1<<20, time.Second), time.Unix(100, 0)
	var times []int64
	var problems []string
	at := func(elapsed time.Duration) {
		w.Fetched(stage.Tick{Began: start.Add(elapsed), Now: start.Add(elapsed), CaughtUp: []bool{true, true}})
		w.Release(func(s metric.Sample, _ stage.Source) { times = append(times, s.Time) },
			func(from stage.Source, err error) { problems = append(problems, string(from.Value)+": "+err.Error()) })
	}
	w.Add(0, stage.Source{Time: 20, Value: []byte("half good")}, []metric.Sample{point(1, 2)}, errors.New("bad"))
	at(0)
	if at(900 * time.Millisecond); len(times) > 0 {
		t.Fatal("released before the wait was over")
	}
	w.Add(1, stage.Source{Time: 30}, []metric.Sample{point(1, 1)}, nil)
	if at(time.Second); !slices.Equal(times, []int64{1, 2}) || !slices.Equal(problems, []string{"half good: bad"}) {
		t.Errorf("got %v and %q", times, problems)
	}
}

func FuzzRecord(f *testing.F) {
	sample := metric.Sample{Series: []byte("s"), Time: -5, Value: 1.5, Count: 2, Kind: metric.RunningMean}
	from := stage.Source{Partition: 3, Offset: 4, Time: 6, Key: []byte("k"), Value: []byte("v")}
	// Records outlive upgrades on the rekeyed topic, so these bytes must always read as this.
	pinned := "\x01\x04\xff\xff\xff\xff\xff\xff\xff\xfb\x3f\xf8\x00\x00\x00\x00\x00\x00\x40\x00\x00\x00\x00\x00\x00\x00" +
		"\x00\x00\x00\x00\x00\x00\x00\x06\x00\x00\x00\x00\x00\x00\x00\x04\x00\x00\x00\x03\x00\x00\x00\x01kv"
	if s, source, err := ReadRecord([]byte("s"), []byte(pinned)); err != nil || !reflect.DeepEqual(s, sample) || !reflect.DeepEqual(source, from) {
		f.Fatalf("got %+v, %+v, %v", s, source, err)
	}
	sample.Start, from.Topic = 7, "second"
	long := AppendRecord(nil, sample, from)
	if s, source, err := ReadRecord([]byte("s"), long); err != nil || !reflect.DeepEqual(s, sample) || !reflect.DeepEqual(source, from) {
		f.Fatalf("got %+v, %+v, %v", s, source, err)
	}
	f.Add([]byte(pinned))
	f.Add(long)
	f.Fuzz(func(t *testing.T, value []byte) {
		if s, source, err := ReadRecord([]byte("s"), value); err == nil && !slices.Equal(AppendRecord(nil, s, source), value) {
			t.Errorf("%x does not come back", value)
		}
	})
}

// What is let go at once cannot be split, and a transaction that a quota holds up for too long is never committed.
func TestAReleaseFitsATransaction(t *testing.T) {
	const room, points = 64 << 10, 20_000
	w, now := NewWindow(4, windowBytes, 0), time.Unix(1, 0)
	for step := range points {
		w.Add(step%4, stage.Source{Offset: int64(step), Time: int64(step)}, []metric.Sample{point(step%7, step)}, nil)
	}
	for next, ticks := 0, 0; next < points; ticks++ {
		bytes := 0
		w.Fetched(stage.Tick{Began: now, Now: now, CaughtUp: []bool{true, true, true, true}, Room: room})
		w.Release(func(s metric.Sample, from stage.Source) {
			if bytes += len(s.Series) + len(AppendRecord(nil, s, from)); s.Time != int64(next) {
				t.Fatalf("point %d came in place of %d", s.Time, next)
			}
			next++
		}, nil)
		if bytes > room || ticks > 100 {
			t.Fatalf("tick %d let %d bytes go", ticks, bytes)
		}
	}
}
