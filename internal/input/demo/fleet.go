package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"lintel/internal/metric"
)

const (
	fleetHosts   = 18 // in three zones
	fleetStep    = 10 * time.Second
	fleetHistory = 2 * time.Hour

	// Zone b fails this long before the feed starts. That leaves its incident time to
	// resolve, and is recent enough for a notification to be sent.
	failureAgo    = 45 * time.Minute
	failureLength = 8 * time.Minute
)

// Fleet yields the samples of the shop's API servers, one of whose zones has just failed and recovered.
type Fleet struct {
	failure time.Time // when it began
	sent    time.Time
}

// NewFleet leaves out what is no later than sent, which is zero for a new topic.
func NewFleet(start, sent time.Time) *Fleet {
	if !sent.IsZero() {
		return &Fleet{sent: sent} // the failure was in the earlier run
	}
	return &Fleet{failure: start.Add(-failureAgo)}
}

// Until returns the samples that are due by now, in the order of time.
func (f *Fleet) Until(now time.Time) (samples []metric.Sample) {
	if oldest := now.Add(-fleetHistory); f.sent.Before(oldest) {
		f.sent = oldest
	}
	for t := f.sent.Truncate(fleetStep).Add(fleetStep); !t.After(now); t = t.Add(fleetStep) {
		samples, f.sent = f.appendStep(samples, t), t
	}
	return samples
}

func (f *Fleet) appendStep(samples []metric.Sample, t time.Time) []metric.Sample {
	random := rand.New(rand.NewPCG(uint64(t.Unix()), fleetHosts))
	failing := !t.Before(f.failure) && t.Before(f.failure.Add(failureLength))
	for host := range fleetHosts {
		zone := "abc"[host%3]
		latency, requests := 80+2*float64(host), 400-5*float64(host)
		if failing && zone == 'b' {
			latency, requests = 3.5*latency, 0.3*requests
		}
		add := func(name string, level float64) {
			noise := math.Tanh(random.NormFloat64() / 2) // bounded, so that the failure is the only anomaly
			samples = append(samples, metric.Sample{
				Series: fmt.Appendf(nil, `%s%s{env="prod",host="api-%02d",zone="%c"}`, Prefix, name, host+1, zone),
				Time:   t.UnixNano(), Value: math.Round(10*level*(1+0.08*noise)) / 10,
			})
		}
		add("response_ms", latency)
		add("throughput", requests)
	}
	return samples
}
