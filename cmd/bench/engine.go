package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/series/forecast"
	"lintel/internal/stage/detect"
)

// engine is one table on one core: from samples to messages, with no decoding and no Kafka.
type engine struct {
	fleet
	table *detect.Table
	next  int // point
}

func newEngine(size int) (*engine, error) {
	defaults, err := rules.Parse("", nil, series.Config{})
	if err != nil {
		return nil, err
	}
	options := detect.Options{Rules: defaults, Workers: 1, MaxSeries: size, SeriesTTL: 30 * 24 * time.Hour, Predictions: true}
	e := &engine{fleet: fleet{series: size}, table: detect.New(options).NewTable(0)}
	e.advance(size * (forecast.WarmUp + 2))
	return e, nil
}

// advance applies the next points, and returns the CPU time of one in nanoseconds.
func (e *engine) advance(points int) float64 {
	const batch = 4096
	var spent time.Duration
	var samples []metric.Sample
	var names []byte
	for end := e.next + points; e.next < end; {
		samples, names = samples[:0], names[:0]
		for ; e.next < end && len(samples) < batch; e.next++ {
			host, round := e.locate(e.next)
			start := len(names)
			names = appendIdentity(names, host)
			samples = append(samples, metric.Sample{Series: names[start:], Time: timeOf(round).UnixNano(), Value: valueOf(host, round)})
		}
		spent += cpuTime(func() { e.table.Observe(samples) })
	}
	return nanosEach(spent, points)
}

func (b *bench) scale() error {
	var engines []*engine
	for _, size := range []int{10_000, 100_000, 1_000_000} {
		e, err := newEngine(b.size(size))
		if err != nil {
			return err
		}
		engines = append(engines, e)
	}
	runtime.GC() // of the warm-up's garbage, which would be charged to whichever engine came next
	costs := make([][]float64, len(engines))
	for range b.rounds() {
		for i, e := range engines {
			costs[i] = append(costs[i], e.advance(b.size(1_000_000)))
		}
	}
	for i, e := range engines {
		b.report(fmt.Sprintf("%d series", e.series), "%.0f ns", median(costs[i]))
	}
	ratio := median(costs[len(costs)-1]) / median(costs[0])
	b.report("most / fewest", "%.2f %s", ratio, atMost(ratio, 2))
	return nil
}

func (b *bench) replay() error {
	if runtime.NumCPU() < 2 {
		return errors.New("this needs two cores")
	}
	processor, err := b.processor()
	if err != nil {
		return err
	}
	path, points := filepath.Join(b.dir, "fleet.csv"), b.size(4_000_000)
	defer os.Remove(path)
	if err := writeCSV(path, &fleet{series: 1000}, points); err != nil {
		return err
	}
	for _, kind := range []string{"anomalies", "predictions"} {
		var rates [2][]float64
		for range b.rounds() {
			for i := range rates {
				cmd := b.command([]string{fmt.Sprintf("GOMAXPROCS=%d", i+1)}, processor, "replay", "--output", kind, path)
				began := time.Now()
				if err := cmd.Run(); err != nil {
					return fmt.Errorf("processor replay: %w", err)
				}
				rates[i] = append(rates[i], float64(points)/time.Since(began).Seconds())
			}
		}
		one, two := median(rates[0]), median(rates[1])
		b.report("printing "+kind, "%.0f points/s on one core, %.0f on two: %.2f %s", one, two, two/one, atLeast(two/one, 1.6))
	}
	return nil
}

func writeCSV(path string, f *fleet, points int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	_, _ = w.WriteString(csvHeader) // Flush reports any failure
	for point := range points {
		host, round := f.locate(point)
		_, _ = w.Write(f.appendRow(w.AvailableBuffer(), host, round))
	}
	return errors.Join(w.Flush(), file.Close())
}
