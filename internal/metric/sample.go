// Package metric defines a sample and the identity of the series it belongs to.
package metric

import "math"

// Kind is what a producer said about how a series' values accumulate.
// Its values are stored, so they never change.
type Kind uint8

const (
	// Unmarked leaves the kind to the rules and the series' name.
	Unmarked Kind = iota
	// Gauge is a level, modelled as it is.
	Gauge
	// Counter is a running total, modelled as a rate per second.
	Counter
	// Delta is the amount counted since the previous sample.
	Delta
	// RunningMean is a running sum of observations with their running count, as a cumulative
	// histogram has them. It is modelled as the mean of those since the previous sample.
	RunningMean
	// Change is the amount by which a level has moved. It is modelled as the running level.
	Change

	// LastKind is the highest valid Kind.
	LastKind = Change
)

var kindNames = [...]string{Gauge: "gauge", Counter: "counter", Delta: "delta", RunningMean: "running-mean", Change: "level-change"}

// String returns the kind as the native form spells it, which for Unmarked is empty.
func (k Kind) String() string { return kindNames[k] }

// Sample is one observation of one series.
type Sample struct {
	// Series is the identity, such as cpu{host="a"}: valid UTF-8, never empty and
	// never starting with a brace. Whoever made the sample says when the bytes expire.
	Series []byte
	Time   int64   // Unix nanoseconds
	Value  float64 // NaN for a missing sample
	Count  float64 // only for a RunningMean, whose Value is the sum
	// Start is when the counting of Value began, in Unix nanoseconds: the start of a Delta's
	// interval, or the last reset of a Counter or a RunningMean. It is 0 if the producer did not say.
	Start int64
	Kind  Kind
}

// Finite reports whether x is neither NaN nor infinite. A sample with any other value is missing.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
