package main

import (
	"fmt"
	"time"
)

const (
	usualSeries     = 10_000
	usualPartitions = 6
	backlogPoints   = 5_000_000
)

// drained is how the service worked off a backlog.
type drained struct {
	rate float64 // messages a second
	cost float64 // nanoseconds of CPU for each prediction
	peak float64 // resident bytes
}

func (d drained) String() string {
	return fmt.Sprintf("%.0f messages/s; %.0f ns of CPU each, or %.0f a CPU-second", d.rate, d.cost, 1e9/d.cost)
}

// drain runs a new group over the whole input. The cost has all of the process's life in
// it, start and last checkpoint too, and gives no credit for the points of the warm-up.
func (in *input) drain(settings ...string) (drained, error) {
	group := in.kafka.newName()
	defer in.kafka.drop(in.ctx, group)
	p, err := in.start(group, settings...)
	if err != nil {
		return drained{}, err
	}
	defer p.Kill()
	first, err := p.await(func(m metrics) bool { return m.modelled() > 0 })
	if err != nil {
		return drained{}, err
	}
	began := time.Now()
	last, err := p.caughtUp()
	if err != nil {
		return drained{}, err
	}
	rate := (last.modelled() - first.modelled()) / time.Since(began).Seconds()
	peak, err := p.peakResident()
	if err != nil {
		return drained{}, err
	}
	cpu, err := p.stop()
	return drained{rate, float64(cpu) / last.predicted(), peak}, err
}

// backlog is the usual fleet, waiting in a topic. The caller drops it.
func (b *bench) backlog(partitions int, scattered bool) (*input, error) {
	in, err := b.newInput(b.size(usualSeries), partitions)
	if err != nil {
		return nil, err
	}
	in.scattered = scattered
	return in, in.sendUpTo(b.size(backlogPoints))
}

func (b *bench) drainBacklog(partitions int, scattered bool, settings ...string) (drained, error) {
	in, err := b.backlog(partitions, scattered)
	if err != nil {
		return drained{}, err
	}
	defer in.drop()
	return in.drain(settings...)
}

func (b *bench) service() error {
	in, err := b.backlog(usualPartitions, false)
	if err != nil {
		return err
	}
	defer in.drop()
	var copies, costs, rates, ratios, changes []float64
	for range b.rounds() {
		copied, err := in.copyOnce()
		if err != nil {
			return err
		}
		d, err := in.drain()
		if err != nil {
			return err
		}
		copies, costs, rates, ratios = append(copies, copied), append(costs, d.cost), append(rates, d.rate), append(ratios, copied/d.cost)
		if b.baseline != "" {
			other := *in
			other.binary = b.baseline
			base, err := other.drain()
			if err != nil {
				return err
			}
			changes = append(changes, d.cost/base.cost)
		}
	}
	b.fullLoad = median(rates)
	ratio := median(ratios)
	b.report("copy loop", "%.0f ns of CPU each, or %.0f a CPU-second", median(copies), 1e9/median(copies))
	b.report("service", "%s", drained{rate: b.fullLoad, cost: median(costs)})
	b.report("copy loop / service", "%.2f, from %.2f to %.2f %s", ratio, ratios[0], ratios[len(ratios)-1], atLeast(ratio, 2))
	if b.baseline != "" {
		change := median(changes)
		b.report("CPU a message, service / baseline", "%.2f, from %.2f to %.2f", change, changes[0], changes[len(changes)-1])
	}
	for _, setting := range []string{"LINTEL_COMPRESSION=snappy", "LINTEL_COMPRESSION=zstd", "LINTEL_PREDICTIONS_TOPIC="} {
		d, err := in.drain(setting)
		if err != nil {
			return err
		}
		b.report(setting, "%s", d)
	}
	return nil
}

func (b *bench) rekey() error {
	d, err := b.drainBacklog(usualPartitions, true, "LINTEL_REKEY=true")
	if err == nil {
		b.report("keyless input, LINTEL_REKEY=true", "%s", d)
	}
	return err
}
