package detect

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"lintel/internal/metric"
)

// 50 steady series live among 10,000 that appear once, with room for 100.
func TestAFloodNeitherPushesOutNorLocksOut(t *testing.T) {
	for name, c := range map[string]struct {
		floodFrom, perMinute int
		steadyOn, floodOn    int // partitions
	}{
		"all along":             {0, 50, 0, 0},
		"in one burst":          {60, 10_000, 0, 0},
		"before anything else":  {-1, 5000, 0, 0},
		"on another partition":  {0, 50, 0, 1},
		"there, and before all": {-1, 5000, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			o := options(t, "")
			o.MaxSeries = 100
			engine, random := New(o), rand.New(rand.NewPCG(1, 2))
			tables := []*Table{engine.NewTable(0), engine.NewTable(1)}
			const minutes, lateFrom, lateSeries = 200, 100, 10
			flooded := 0
			for minute := -1; minute < minutes; minute++ {
				batches := make([][]metric.Sample, 2)
				for s := 0; minute >= 0 && (s < 50 || (s < 50+lateSeries && minute >= lateFrom)); s++ {
					batches[c.steadyOn] = append(batches[c.steadyOn], at(fmt.Sprint("steady", s), minute, random.Float64()))
				}
				for n := 0; minute >= c.floodFrom && n < c.perMinute && flooded < 10_000; n++ {
					flooded++
					batches[c.floodOn] = append(batches[c.floodOn], at(fmt.Sprint("once", flooded), minute, 1))
				}
				for p, batch := range batches {
					random.Shuffle(len(batch), func(i, j int) { batch[i], batch[j] = batch[j], batch[i] })
					tables[p].Observe(batch)
				}
				if n := tables[0].Len() + tables[1].Len(); n > 100 || n != engine.Series() {
					t.Fatalf("minute %d: %d series, counted as %d", minute, n, engine.Series())
				}
			}
			for s := range 50 + lateSeries {
				sent, mayLose := uint64(minutes), uint64(1)
				if s >= 50 {
					sent -= lateFrom
				}
				if c.steadyOn != c.floodOn {
					mayLose = 6 // another partition gives up a tenth of the limit at a time
				}
				if got := pointsOf(tables[c.steadyOn], fmt.Sprint("steady", s)); got < sent-mayLose {
					t.Errorf("steady series %d has %d of its %d points", s, got, sent)
				}
			}
		})
	}
}

func TestOtherSettingsShareTheLimit(t *testing.T) {
	o := options(t, "")
	o.MaxSeries = 3
	engine := New(o)
	for partition := range 2 {
		engine.Under(o).NewTable(partition).Observe(steady(0, 1, fmt.Sprint("a", partition), fmt.Sprint("b", partition)))
	}
	if engine.Series() != 3 {
		t.Errorf("there are %d series", engine.Series())
	}
}

func TestAtTheLimitOnlyStoppedSeriesGiveWay(t *testing.T) {
	o := options(t, "")
	o.MaxSeries = 2
	table, refused := New(o).NewTable(0), 0
	for minute := range 300 {
		samples := []metric.Sample{at("stays", minute, 1)}
		if minute < 100 {
			samples = append(samples, at("stops", minute, 1))
		}
		if minute >= 50 {
			samples = append(samples, at("waits", minute, 1))
		}
		refused += table.Observe(samples).Outcomes[OverLimit]
	}
	// The last point of "stops" is at minute 99, and it is given an hour.
	if stays, waits := pointsOf(table, "stays"), pointsOf(table, "waits"); stays != 300 || waits != 140 || refused != 110 {
		t.Errorf("stays has %d points and waits %d; %d were refused", stays, waits, refused)
	}
}
