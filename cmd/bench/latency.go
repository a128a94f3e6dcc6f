package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/client"
	"lintel/internal/message"
)

const (
	commitInterval = 100 * time.Millisecond // the default
	// linger is how long the load's producer gathers points. It counts as latency.
	linger = 10 * time.Millisecond
	// settledRounds is an age at which series raise events.
	settledRounds = 200
)

// steady is how the service did under an even load.
type steady struct {
	events   int
	p50, p99 float64 // milliseconds
	cores    float64
}

func (s steady) String() string {
	return fmt.Sprintf("p50 %.0f ms, p99 %.0f ms of %d events; %.3f cores", s.p50, s.p99, s.events, s.cores)
}

func (b *bench) latency() error {
	if b.fullLoad == 0 {
		d, err := b.drainBacklog(usualPartitions, false)
		if err != nil {
			return err
		}
		b.fullLoad = d.rate
	}
	s, err := b.steadyLoad(usualPartitions, b.fullLoad/2)
	if err != nil {
		return err
	}
	intervals := s.p99 / float64(commitInterval.Milliseconds())
	b.report(fmt.Sprintf("%.0f messages/s", b.fullLoad/2), "%s", s)
	b.report("p99 in commit intervals", "%.2f %s", intervals, atMost(intervals, 3))
	return nil
}

// schedule says when each point is due. Latency counts from then, so a load that is held up hides nothing.
type schedule struct {
	began time.Time
	first int
	rate  float64
}

func (s schedule) due(point int) time.Time {
	return s.began.Add(time.Duration(float64(point-s.first) / s.rate * float64(time.Second)))
}

func (s schedule) dueBy(t time.Time) int { return s.first + int(t.Sub(s.began).Seconds()*s.rate) }

// steadyLoad sends `rate` messages a second to settled series, and times their events at a read_committed subscriber.
func (b *bench) steadyLoad(partitions int, rate float64) (steady, error) {
	in, err := b.newInput(b.size(usualSeries), partitions)
	if err != nil {
		return steady{}, err
	}
	defer in.drop()
	if err := in.sendUpTo(in.series * settledRounds); err != nil {
		return steady{}, err
	}
	p, err := in.start(in.name)
	if err != nil {
		return steady{}, err
	}
	defer p.Kill()
	if _, err := p.caughtUp(); err != nil {
		return steady{}, err
	}
	return p.underLoad(rate, time.Duration(max(b.size(15), 3))*time.Second)
}

func (p *process) underLoad(rate float64, length time.Duration) (steady, error) {
	const cpuSeconds = "process_cpu_seconds_total"
	in := p.input
	reader, err := in.kafka.NewReader(p.group + ".anomalies")
	if err != nil {
		return steady{}, err
	}
	defer reader.Close()
	var arrivals []arrival
	note := func(r *kgo.Record) { arrivals = append(arrivals, arrival{time.Now(), r.Value}) }
	if err := reader.Drain(note); err != nil {
		return steady{}, err
	}
	before, err := p.scrape()
	if err != nil {
		return steady{}, err
	}

	plan := schedule{began: time.Now(), first: in.sent, rate: rate}
	var after metrics
	var over atomic.Bool
	loaded := make(chan error, 1)
	go func() {
		defer over.Store(true)
		err := in.follow(plan, length)
		if err == nil {
			after, err = p.caughtUp()
		}
		loaded <- err
	}()
	if err := errors.Join(reader.ReadUntil(over.Load, note), <-loaded); err != nil {
		return steady{}, err
	}
	cores := (after[cpuSeconds] - before[cpuSeconds]) / time.Since(plan.began).Seconds()
	// The stragglers count most, so wait for every event that was raised.
	if err := reader.ReadUntil(func() bool { return len(arrivals) >= after.events() }, note); err != nil {
		return steady{}, err
	}
	delays, err := in.delays(plan, arrivals)
	if err != nil {
		return steady{}, err
	}
	return steady{len(delays), quantile(delays, 0.5), quantile(delays, 0.99), cores}, nil
}

func (m metrics) events() int {
	return int(m[`lintel_events_total{type="outlier"}`] + m[`lintel_events_total{type="changepoint"}`])
}

func (in *input) follow(plan schedule, length time.Duration) error {
	end := plan.dueBy(plan.began.Add(length))
	for in.sent < end {
		now := time.Now()
		if err := in.sendUpTo(min(plan.dueBy(now), end)); err != nil {
			return err
		}
		if err := client.Sleep(in.ctx, linger-time.Since(now)); err != nil {
			return err
		}
	}
	return nil
}

type arrival struct {
	at    time.Time
	event []byte
}

// delays are in milliseconds, for the events of scheduled points.
func (f *fleet) delays(plan schedule, arrivals []arrival) (delays []float64, err error) {
	for _, a := range arrivals {
		var event message.Anomaly
		if err := json.Unmarshal(a.event, &event); err != nil {
			return nil, err
		}
		host, err := strconv.Atoi(strings.TrimPrefix(event.Labels["host"], "web"))
		if err != nil {
			return nil, err
		}
		if point := f.pointOf(host-firstHost, int(event.Time.Sub(epoch)/interval)); point >= plan.first {
			delays = append(delays, a.at.Sub(plan.due(point)).Seconds()*1000)
		}
	}
	if len(delays) == 0 {
		return nil, errors.New("the load raised no event")
	}
	return delays, nil
}
