package rig

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The input is a table with a row for each step, a minute apart, and a column
// for each series. Every cell is a function of its place, so any part can be
// made again for `processor replay`.

var firstStep = time.Date(2025, 1, 6, 0, 0, 0, 0, time.UTC)

// Span is the steps from From up to, and not including, To.
type Span struct{ From, To int }

// Has reports whether the step lies in the span.
func (s Span) Has(step int) bool { return s.From <= step && step < s.To }

// SeriesName returns the identity of the input's nth series.
func SeriesName(n int) string { return fmt.Sprintf(`%s{host="h%d"}`, metricName(n), n) }

func metricName(series int) string {
	if series%6 == 5 {
		return "requests_total"
	}
	return "cpu"
}

// value is noise around a wave, with spikes and shifts of level so that there
// are events. Counters have their own state to lose, so some series are counters.
func value(series, step int) float64 {
	random := rand.New(rand.NewPCG(uint64(series), uint64(step)*0x9e3779b97f4a7c15))
	if metricName(series) == "requests_total" {
		return float64(600*step + random.IntN(100))
	}
	v := 50 + 3*math.Sin(2*math.Pi*float64(step)/1440) + random.NormFloat64()
	if (step+7*series)/450%2 == 1 {
		v += 25
	}
	if random.IntN(200) == 0 {
		v += 20 + 60*random.Float64()
	}
	return v
}

// paused reports whether a series sends nothing at a step. A partition's first series never pauses,
// so an absence is known at the same time there as in a replay of all.
func (p *Pipeline) paused(series, step int) bool {
	return p.Gappy && series >= p.Partitions && series%5 == 2 && (step+11*series)%170 > 150
}

func message(series, step int) []byte {
	return fmt.Appendf(nil, `{"series":%q,"labels":{"host":"h%d"},"ts":%d,"value":%.3f}`,
		metricName(series), series, firstStep.Unix()+60*int64(step), value(series, step))
}

// Take reserves the input's next steps without sending them.
func (p *Pipeline) Take(steps int) Span {
	to := int(p.steps.Add(int64(steps)))
	return Span{to - steps, to}
}

// Taken returns all the steps so far.
func (p *Pipeline) Taken() Span { return Span{0, int(p.steps.Load())} }

// Records returns a span's points as records for the input topic.
func (p *Pipeline) Records(span Span) []*kgo.Record {
	var records []*kgo.Record
	for step := span.From; step < span.To; step++ {
		random := rand.New(rand.NewPCG(uint64(step), 1))
		for series := range p.Series {
			if p.paused(series, step) {
				continue
			}
			record := &kgo.Record{Topic: p.Input, Value: message(series, step)}
			if p.Gappy {
				record.Timestamp = firstStep.Add(time.Duration(step) * time.Minute)
			}
			if p.Scattered {
				record.Partition = int32(random.IntN(p.Partitions))
			} else {
				record.Key, record.Partition = []byte(SeriesName(series)), int32(series%p.Partitions)
			}
			records = append(records, record)
		}
	}
	return records
}

// Send produces the input's next steps.
func (p *Pipeline) Send(steps int) Span {
	p.t.Helper()
	span, err := p.send(steps)
	Must(p.t, err)
	return span
}

func (p *Pipeline) send(steps int) (Span, error) {
	p.sending.Lock()
	defer p.sending.Unlock()
	span := p.Take(steps)
	return span, p.produce(p.Records(span))
}

// Stream sends about so many steps a second in the background, until stop is called.
func (p *Pipeline) Stream(stepsPerSecond int) (stop func()) {
	const ticksPerSecond = 10
	sends, steps := 1, max(1, stepsPerSecond/ticksPerSecond)
	if p.Scattered {
		// If one partition is down, a series' later points must not get in before its earlier ones.
		sends, steps = steps, 1
	}
	ctx, cancel := context.WithCancel(context.Background())
	var sender sync.WaitGroup
	sender.Go(func() {
		for tick := time.Tick(time.Second / ticksPerSecond); ctx.Err() == nil; <-tick {
			for range sends {
				if _, err := p.send(steps); err != nil {
					p.t.Errorf("send the input: %v", err)
					return
				}
			}
		}
	})
	stop = func() {
		cancel()
		sender.Wait()
	}
	p.t.Cleanup(stop)
	return stop
}
