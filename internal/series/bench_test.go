package series

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"lintel/internal/metric"
)

func dailyWave() []float64 {
	values := noise(1, 7*1440, 100, 2)
	for i := range values {
		values[i] += 30 * math.Sin(2*math.Pi*float64(i)/1440)
	}
	return values
}

// BenchmarkDefaults measures one point of a seasonal series under the default model and alerts.
func BenchmarkDefaults(b *testing.B) { benchmarkPoint(b, dailyWave()) }

// BenchmarkFlat is the same for a series that never moves.
func BenchmarkFlat(b *testing.B) { benchmarkPoint(b, slices.Repeat([]float64{100}, 1440)) }

func benchmarkPoint(b *testing.B, values []float64) {
	c := new(Config)
	s, _ := feed(c, values...)
	var out Result
	b.ReportAllocs()
	for i := len(values); b.Loop(); i++ {
		s.Observe(c, start+int64(i)*minute, values[i%len(values)], metric.Gauge, &out)
	}
}

// BenchmarkMemory measures the heap that a series holds, with what the allocator rounds up and leaves unused.
func BenchmarkMemory(b *testing.B) {
	for name, values := range map[string][]float64{"seasonal": dailyWave(), "flat": slices.Repeat([]float64{100}, 1440)} {
		b.Run(name, func(b *testing.B) {
			s, _ := feed(new(Config), values...)
			state, held := stateOf(b, s), 0.0
			for b.Loop() {
				before, all := heapInUse(), make([]Series, 20_000)
				for i := range all {
					if err := all[i].UnmarshalBinary(state); err != nil {
						b.Fatal(err)
					}
				}
				held = (heapInUse() - before) / float64(len(all))
				runtime.KeepAlive(all)
			}
			b.ReportMetric(held, "B/series")
			b.ReportMetric(float64(len(state)), "stored-B/series")
		})
	}
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapInuse)
}
