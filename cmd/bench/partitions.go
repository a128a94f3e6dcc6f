package main

import "fmt"

const (
	manyPartitions = 200
	lightLoad      = 20_000 // messages a second
)

func (b *bench) partitions() error {
	for _, n := range []int{usualPartitions, manyPartitions} {
		d, err := b.drainBacklog(n, false)
		if err != nil {
			return err
		}
		peak := d.peak / (1 << 20)
		b.report(fmt.Sprintf("%d partitions, backlog", n), "%s; a peak of %.0f MiB %s", d, peak, atMost(peak, 400))
	}
	var ratios, delays []float64
	for range b.rounds() {
		var cores []float64
		for _, n := range []int{usualPartitions, manyPartitions} {
			s, err := b.steadyLoad(n, lightLoad)
			if err != nil {
				return err
			}
			b.report(fmt.Sprintf("%d partitions, %d messages/s", n, lightLoad), "%s", s)
			if cores = append(cores, s.cores); n == manyPartitions {
				delays = append(delays, s.p99/float64(commitInterval.Milliseconds()))
			}
		}
		ratios = append(ratios, cores[1]/cores[0])
	}
	ratio, delay := median(ratios), median(delays)
	b.report(fmt.Sprintf("CPU, %d partitions / %d", manyPartitions, usualPartitions), "%.2f %s", ratio, atMost(ratio, 2))
	b.report(fmt.Sprintf("p99 in commit intervals, %d partitions", manyPartitions), "%.2f %s", delay, atMost(delay, 3))
	return nil
}
