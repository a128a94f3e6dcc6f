// Package demo makes up the metrics of a small shop, with a few incidents to find.
package demo

import (
	"math"
	"math/rand/v2"
	"time"

	"lintel/internal/metric"
)

// Prefix starts the name of every demo series.
const Prefix = "demo_"

// A story is a series' value at time t, where `noise` is about N(0, 1) and `ago` is how long
// before the start of the feed t lies.
type story struct {
	series  string
	step    time.Duration
	history time.Duration
	value   func(t time.Time, ago time.Duration, noise float64) float64
}

const week = 7 * 24 * time.Hour

var stories = []story{
	{`demo_visitors{site="shop"}`, time.Minute, week, func(t time.Time, _ time.Duration, noise float64) float64 {
		return 500 + 1400*traffic(t) + 25*noise // a daily season, and nothing wrong
	}},
	{`demo_latency_ms{route="/checkout"}`, time.Minute, week, func(t time.Time, ago time.Duration, noise float64) float64 {
		if ago > 24*time.Minute && ago <= 26*time.Minute {
			return 420 + 20*noise // a spike
		}
		return 140 + 90*traffic(t) + 5*noise
	}},
	{`demo_cpu_percent{host="db-1"}`, time.Minute, week, func(_ time.Time, ago time.Duration, noise float64) float64 {
		if ago <= 70*time.Minute {
			return 71 + 2*noise // a level shift
		}
		return 38 + 2*noise
	}},
	{`demo_requests_total{host="web-1"}`, time.Minute, week, func(t time.Time, _ time.Duration, noise float64) float64 {
		uptime := t.Sub(t.Truncate(6 * time.Hour)) // a counter reset, which is no anomaly
		return math.Round(600*(uptime.Minutes()+0.5) + 12*noise)
	}},
	{`demo_queue_depth{queue="mail"}`, time.Second, 20 * time.Minute, func(_ time.Time, ago time.Duration, noise float64) float64 {
		if -ago%(10*time.Minute) == 15*time.Second {
			return 95 // a spike to watch as it happens
		}
		return 20 + 2*noise
	}},
}

// traffic is how busy the shop is, from 0 at night to about 1 in the afternoon.
func traffic(t time.Time) float64 {
	angle := 2 * math.Pi * (float64(t.Unix()%86400)/3600 - 3) / 24
	return 0.58 - 0.46*math.Cos(angle) - 0.12*math.Cos(2*angle)
}

// Feed yields the demo's samples as time passes.
type Feed struct {
	start time.Time
	sent  time.Time
}

// NewFeed starts a feed whose incidents lie shortly before start. It leaves out what is
// no later than sent, which is zero for a new topic.
func NewFeed(start, sent time.Time) *Feed {
	if !sent.IsZero() {
		start = sent.Add(-2 * time.Hour) // the incidents were in the earlier run
	}
	return &Feed{start: start.Truncate(time.Second), sent: sent}
}

// Until returns the samples that are due by now, each series in order.
func (f *Feed) Until(now time.Time) []metric.Sample {
	var samples []metric.Sample
	for i, s := range stories {
		from := now.Add(-s.history)
		if s.history == week {
			from = from.Truncate(24 * time.Hour) // begun on the afternoon's plateau, the first evening would be news
		}
		if f.sent.After(from) {
			from = f.sent
		}
		for t := from.Truncate(s.step).Add(s.step); !t.After(now); t = t.Add(s.step) {
			noise := rand.New(rand.NewPCG(uint64(i), uint64(t.Unix())*0x9e3779b97f4a7c15)).NormFloat64()
			noise = 2.5 * math.Tanh(noise/2.5) // no freak values, so that the incidents are the only anomalies
			value := math.Round(100*s.value(t, f.start.Sub(t), noise)) / 100
			samples = append(samples, metric.Sample{Series: []byte(s.series), Time: t.UnixNano(), Value: value})
		}
	}
	if now.After(f.sent) {
		f.sent = now
	}
	return samples
}
