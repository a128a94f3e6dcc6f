package stage_test

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/input/decode"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/episode"
	"lintel/internal/stage/rekey"
	"lintel/internal/stage/stagetest"
)

var seeds = flag.Int("seeds", 6, "how many random runs to make")

const someRules = `
- match: {name: "m0"}
  absent_after: 3m
- match: {name: "m1"}
  absent_after: 20m
`

// wildInput is ten hours of producers that come and go, pause together, and keep bad time.
// Each record holds one scrape of one producer.
func wildInput(random *rand.Rand) (records []stage.Record) {
	const minutes = 600
	start := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	wrongBy := func() time.Duration {
		const day = 24 * time.Hour
		return []time.Duration{170 * time.Second, -170 * time.Second, 40 * time.Minute, day, -day, 4000 * day, -9000 * day}[random.IntN(7)]
	}
	type producer struct {
		host, every, silentUntil, wrongUntil, failingUntil int
		wrong                                              time.Duration
		total                                              float64
	}
	producers, hosts, pausedUntil := make([]producer, 5), 0, 0
	for minute := range minutes {
		if random.IntN(150) == 0 {
			pausedUntil = minute + random.IntN(50)
		}
		for i := range producers {
			p := &producers[i]
			switch {
			case p.every == 0 || (i < 2 && random.IntN(30) == 0):
				hosts++
				*p = producer{host: hosts, every: 1 + i/4*4}
			case random.IntN(120) == 0:
				p.silentUntil = minute + random.IntN(100)
			case random.IntN(70) == 0:
				p.wrong, p.wrongUntil = wrongBy(), minute+1+random.IntN(3)*random.IntN(15)
			case random.IntN(60) == 0:
				p.failingUntil = minute + random.IntN(25)
			}
			if minute%p.every != 0 || minute < p.silentUntil || (minute < pausedUntil && minute >= p.wrongUntil) {
				continue
			}
			now := start.Add(time.Duration(minute)*time.Minute + time.Duration(7*i)*time.Second)
			if minute < p.wrongUntil {
				now = now.Add(p.wrong)
			}
			var lines [][]byte
			for m := range 3 {
				value := 50 + random.NormFloat64()
				if minute < p.failingUntil {
					value += 40
				}
				sample := metric.Sample{Series: fmt.Appendf(nil, `m%d{host="h%d"}`, m, p.host), Time: now.UnixNano(), Value: value}
				if m == 1 {
					p.total += value
					sample.Value, sample.Count, sample.Kind = p.total, float64(minute), []metric.Kind{metric.Counter, metric.RunningMean}[p.host%2]
				}
				lines = append(lines, decode.AppendNative(nil, sample))
			}
			now = now.Add(time.Duration(random.IntN(1+20*i)) * time.Second) // on its way to Kafka
			records = append(records, stage.Record{Time: now.UnixNano(), Key: []byte("k"), Value: bytes.Join(lines, []byte("\n"))})
		}
	}
	return records
}

func detectRun(t *testing.T, workers int, input []stage.Record) *stagetest.Run {
	set, err := rules.Parse("", []byte(someRules), series.Config{})
	if err != nil {
		t.Fatal(err)
	}
	engine := detect.New(detect.Options{Rules: set, Workers: workers, MaxSeries: 1e6, SeriesTTL: time.Hour, Predictions: true})
	run := stagetest.Start(t, checkpoint.Detect, func() stage.Stage {
		table := engine.NewTable(0)
		table.ReportEpisodes(1)
		return table
	})
	run.Append(input...)
	return run
}

func same(t *testing.T, what string, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Fatalf("%s differ at %d:\n got %q\nwant %q", what, i, got[i:min(i+2, len(got))], want[i:min(i+2, len(want))])
		}
	}
}

func TestAnyCutGivesTheUndisturbedOutput(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			input := wildInput(random)
			want, got := detectRun(t, 1, input), detectRun(t, 3, input)
			want.Feed()
			seen["restart"] += got.Storm(random, []int{8, 200}[seed%2])
			got.Outputs = slices.DeleteFunc(got.Outputs, func(out stage.Output) bool {
				_, progress, _ := episode.Read(out.Value)
				return progress != nil // which comes of ticks
			})
			for to := range stage.Destinations {
				same(t, fmt.Sprint("the outputs for destination ", to), got.Values(to), want.Values(to))
			}
			same(t, "the dead letters", got.Letters, want.Letters)

			calm, stormy := rekeyed(input, nil), rekeyed(input, random)
			for _, id := range slices.Sorted(maps.Keys(calm)) {
				same(t, "the rekeyed records of "+id, stormy[id], calm[id])
			}

			all := strings.Join(slices.Concat(want.Values(stage.Anomalies), want.Letters), "\n")
			for _, word := range []string{`"absent"`, `"direction":"up"`, "late"} {
				seen[word] += strings.Count(all, word)
			}
			seen["episode"] += len(want.Values(stage.Episodes))
			seen["expiry"] += len(calm) - want.Stage.Len()
		})
	}
	for what, n := range seen {
		if n < 10 {
			t.Errorf("the runs are too dull: %s came %d times", what, n)
		}
	}
}

// rekeyed spreads the input over three partitions and returns what the rekey stage writes for each series,
// by offset: with such clocks no order is right. With random, the stage crashes now and then.
func rekeyed(records []stage.Record, random *rand.Rand) map[string][]string {
	const partitions = 3
	var inputs [partitions][]stage.Record
	for i, record := range records {
		record.Offset = int64(len(inputs[i%partitions]))
		inputs[i%partitions] = append(inputs[i%partitions], record)
	}
	written := map[string][]string{}
	var s stage.Stage
	var next, committed [partitions]int
	for now := time.Unix(1, 0); committed[0]+committed[1]+committed[2] < len(records); now = now.Add(300 * time.Millisecond) {
		if s == nil || (random != nil && random.IntN(10) == 0) {
			s, next = rekey.New(rekey.Options{Inputs: partitions, Wait: time.Second}), committed
		}
		tick := stage.Tick{Began: now, Now: now}
		for p, input := range inputs {
			end := len(input)
			if random != nil {
				end = min(next[p]+random.IntN(300), end)
			}
			next[p] += s.Take(stage.Batch{Input: p, Partition: p, Records: input[next[p]:end]}).Taken
			tick.CaughtUp = append(tick.CaughtUp, next[p] == len(input))
		}
		work := s.Tick(tick)
		for _, out := range work.Outputs {
			written[string(out.Key)] = append(written[string(out.Key)], string(out.Value))
		}
		for p, held := range work.Held {
			committed[p] = cmp.Or(int(held+1), next[p]+1) - 1
		}
	}
	for _, values := range written {
		slices.Sort(values)
	}
	return written
}
