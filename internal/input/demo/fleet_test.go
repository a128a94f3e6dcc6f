package demo

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"lintel/internal/metric"
)

func TestTheFleetGoesOnInOrderAndFailsOnce(t *testing.T) {
	start := time.Date(2026, 3, 1, 12, 0, 7, 0, time.UTC)
	stop, again := start.Add(time.Minute), start.Add(2*time.Hour)
	first := NewFleet(start, time.Time{})
	samples := slices.Concat(first.Until(start), first.Until(start), first.Until(stop), NewFleet(again, stop).Until(again))
	if !slices.IsSortedFunc(samples, func(a, b metric.Sample) int { return cmp.Compare(a.Time, b.Time) }) {
		t.Error("the samples are out of order")
	}
	if want := 2 * fleetHosts * int((fleetHistory+2*time.Hour)/fleetStep); len(samples) != want {
		t.Errorf("%d samples, want %d", len(samples), want)
	}
	slow := 0
	for _, s := range samples {
		if name, labels := metric.Parse(string(s.Series)); name == "demo_response_ms" && s.Value > 200 {
			if slow++; !slices.Contains(labels, metric.Label{Name: "zone", Value: "b"}) {
				t.Fatalf("%s is slow", s.Series)
			}
		}
	}
	if want := fleetHosts / 3 * int(failureLength/fleetStep); slow != want {
		t.Errorf("%d slow points, want %d", slow, want)
	}
}
