package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/series/forecast"
)

// goBenchmark runs one benchmark of internal/lintel and returns its figures by unit.
func (b *bench) goBenchmark(name string, env ...string) (map[string]float64, error) {
	binary := filepath.Join(b.dir, "lintel.test")
	if _, err := output(b.command(nil, "go", "test", "-c", "-o", binary, "lintel/internal/lintel")); err != nil {
		return nil, err
	}
	text, err := output(b.command(env, binary, "-test.run=^$", "-test.bench=^Benchmark"+name+"$/^regular$",
		fmt.Sprintf("-test.benchtime=%dms", b.size(500)), fmt.Sprintf("-test.count=%d", b.rounds())))
	if err != nil {
		return nil, err
	}
	all, figures := map[string][]float64{}, map[string]float64{}
	for _, found := range regexp.MustCompile(`([\d.]+) (\w+/\w+)`).FindAllStringSubmatch(text, -1) {
		value, err := strconv.ParseFloat(found[1], 64)
		if err != nil {
			return nil, err
		}
		unit := found[2]
		all[unit] = append(all[unit], value)
		figures[unit] = median(all[unit])
	}
	if figures["ns/op"] == 0 {
		return nil, fmt.Errorf("no result of Benchmark%s in:\n%s", name, text)
	}
	return figures, nil
}

func (b *bench) step() error {
	vector, err := b.goBenchmark("Step")
	if err != nil {
		return err
	}
	twin, err := b.goBenchmark("Step", "GODEBUG=cpu.avx2=off")
	if err != nil {
		return err
	}
	ratio := twin["ns/op"] / vector["ns/op"]
	b.report("vector path, if this machine has AVX2", "%.0f ns, %g allocations", vector["ns/op"], vector["allocs/op"])
	b.report("Go twin", "%.0f ns, %g allocations", twin["ns/op"], twin["allocs/op"])
	b.report("twin / vector", "%.2f %s", ratio, atLeast(ratio, 2))
	return nil
}

// cohort is some hosts of a fleet under the default model and alerts, with nothing around them.
type cohort struct {
	hosts []series.Series
	round int
}

// advance gives every host its next points, and returns the CPU time of one in nanoseconds.
func (c *cohort) advance(points int) float64 {
	values := make([]float64, 0, len(c.hosts)*points)
	for host := range c.hosts {
		for i := range points {
			values = append(values, valueOf(host, c.round+i))
		}
	}
	var config series.Config
	var result series.Result
	start := timeOf(c.round).UnixNano()
	c.round += points
	return nanosEach(cpuTime(func() {
		for host := range c.hosts {
			for i, value := range values[host*points:][:points] {
				c.hosts[host].Observe(&config, start+int64(time.Duration(i)*interval), value, metric.Gauge, &result)
			}
		}
	}), len(values))
}

func (b *bench) fit() error {
	c := cohort{hosts: make([]series.Series, b.size(10_000))}
	c.advance(forecast.WarmUp - 1)
	fit := c.advance(1)
	ratio := fit / c.advance(300)
	b.report("default model", "%.0f µs, or %.0f points %s", fit/1e3, ratio, atMost(ratio, 2000))

	paper, err := b.goBenchmark("Fit")
	if err != nil {
		return err
	}
	ratio = paper["points/fit"]
	b.report("paper model", "%.0f µs, or %.0f points %s", paper["ns/op"]/1e3, ratio, atMost(ratio, 2000))
	return nil
}

func (b *bench) age() error {
	const window = 1000
	// Cohorts of different ages take turns, so that a change in the machine's speed falls on all.
	ages := []int{100, 10_000, b.size(1_000_000)}
	old := make([]cohort, len(ages))
	costs := make([][]float64, len(ages))
	for i := range old {
		old[i].hosts = make([]series.Series, 10)
		old[i].advance(ages[i])
	}
	for range 21 {
		for i := range old {
			twins, err := old[i].clone()
			if err != nil {
				return err
			}
			costs[i] = append(costs[i], twins.advance(window))
		}
	}
	var medians []float64
	for i, age := range ages {
		medians = append(medians, median(costs[i]))
		b.report(fmt.Sprintf("the %d points after the first %d", window, age), "%.0f ns", medians[i])
	}
	b.report("dearest / cheapest", "%.2f", slices.Max(medians)/slices.Min(medians))
	return nil
}

func (c *cohort) clone() (*cohort, error) {
	twins := &cohort{hosts: make([]series.Series, len(c.hosts)), round: c.round}
	for i := range c.hosts {
		state, err := c.hosts[i].AppendBinary(nil)
		if err == nil {
			err = twins.hosts[i].UnmarshalBinary(state)
		}
		if err != nil {
			return nil, err
		}
	}
	return twins, nil
}
