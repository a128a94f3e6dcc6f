package series

import (
	"fmt"
	"math"
	"time"

	"lintel/internal/metric"
)

// Config is the settings of a series. Many series share one, and none changes it.
type Config struct {
	Model       *Model         // nil is the auto model
	RawAlerts   bool           // every outlier and changepoint is an event
	Sensitivity float64        // 0 is DefaultSensitivity
	Location    *time.Location // nil is UTC
	Kind        metric.Kind    // set by a rule; beats the sample's

	// NewNormalAfter is how long a series stays moved before that is normal. 0 is DefaultNewNormalAfter.
	NewNormalAfter time.Duration

	// An event must point this way, and lie this far from what was expected.
	Direction            Direction
	MinDeviation         float64 // in the unit of the modelled value
	MinRelativeDeviation float64 // as a fraction of the expected value's size
}

// Direction is the side of the expected value on which events are wanted.
type Direction uint8

// The directions.
const (
	Both Direction = iota
	Up
	Down
)

// DefaultSensitivity is the sensitivity that a Config has unless it says otherwise.
const DefaultSensitivity = 1.0

// DefaultNewNormalAfter is the NewNormalAfter that a Config has unless it says otherwise.
const DefaultNewNormalAfter = 24 * time.Hour

// CheckSensitivity reports whether v can be a Config's Sensitivity.
func CheckSensitivity(v float64) error {
	if v >= 0.1 && v <= 10 {
		return nil
	}
	return fmt.Errorf("sensitivity is %v, but must be from 0.1 to 10", v)
}

func (c *Config) model() *Model {
	if c.Model == nil {
		return autoModel
	}
	return c.Model
}

// wants reports whether a deviation of value from expected may raise an event.
func (c *Config) wants(value, expected float64) bool {
	if c.Direction == Up && value < expected || c.Direction == Down && value > expected {
		return false
	}
	return math.Abs(value-expected) >= max(c.MinDeviation, c.MinRelativeDeviation*math.Abs(expected))
}
