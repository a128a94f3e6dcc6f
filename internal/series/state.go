package series

import (
	"fmt"

	"lintel/internal/lintel"
	"lintel/internal/metric"
	"lintel/internal/series/forecast"
	"lintel/internal/series/rate"
	"lintel/internal/support/codec"
)

// format2 is the first byte of a state. One in the first format begins with its model's family.
const format2 = 0x82

// AppendBinary appends the exact state of the series. docs/maintainers/series-state.md gives the bytes.
func (s *Series) AppendBinary(dst []byte) ([]byte, error) {
	c := codec.NewWriter(append(dst, format2))
	s.code(c)
	return c.Bytes(), c.Close()
}

// UnmarshalBinary restores what AppendBinary wrote, now or in the first format. After an error
// the series is unchanged.
func (s *Series) UnmarshalBinary(data []byte) error {
	var restored Series
	var c *codec.Codec
	if len(data) > 0 && data[0] == format2 {
		c = codec.NewReader(data[1:])
		restored.code(c)
	} else {
		c = codec.NewReader(data)
		restored.readFormat1(c)
	}
	if err := c.Close(); err != nil {
		return fmt.Errorf("series state: %w", err)
	}
	*s = restored
	return nil
}

func (s *Series) code(c *codec.Codec) {
	s.meter.Code(c)
	if !s.codeModel(c) {
		return
	}
	s.codeLast(c)
	c.Require(s.meter.Kind() != metric.Unmarked, "kind")
	if !s.codeWarmUp(c) {
		return
	}
	if s.model.family != familyAuto {
		s.codeTracker(c)
	}
	watched := s.watch != nil
	if c.Bool(&watched); !watched {
		if s.model.family == familyAuto {
			s.flat.code(c)
		}
		return
	}
	if c.Reading() {
		s.watch = emptyWatch()
	}
	if s.model.family == familyAuto {
		s.watch.model.Code(c, s.lastTime)
	}
	c.Bool(&s.watch.raw)
	c.Uint8(&s.watch.lost)
	s.watch.normal.Code(c, s.lastTime)
	s.watch.detector.Code(c)
}

// readFormat1 migrates a state of the first format. The default model hands its seasons to
// normal. A fixed model had none, and takes its level and noise from the old alerts.
func (s *Series) readFormat1(c *codec.Codec) {
	if !s.codeModel(c) {
		return
	}
	var kind metric.Kind
	c.Uint8((*uint8)(&kind))
	c.Require(kind >= metric.Gauge && kind <= metric.Delta, "kind")
	s.codeLast(c)
	s.meter = rate.Seed(kind, s.lastTime, s.lastValue, 0)
	if started := s.codeWarmUp(c); started && s.model.family != familyAuto {
		s.codeTracker(c)
	} else if started {
		s.watch = emptyWatch()
		if unsettled := s.watch.model.ReadFormat1(c, s.lastTime, &s.watch.normal); unsettled {
			s.watch.detector.Rest(5) // until the forecast has followed a jump that is old news
		}
	}
	var calibrated bool
	if c.Bool(&calibrated); calibrated {
		s.readAlertsFormat1(c)
	} else if s.watch != nil {
		s.watch.raw = true
		s.watch.detector.Rest(forecast.WarmUp)
	}
	if s.watch != nil && s.model.family == familyAuto {
		if value, points, step, ok := s.watch.normal.Flat(); ok {
			s.watch, s.flat = nil, flat{value, max(points, forecast.WarmUp), step}
		}
	}
}

func (s *Series) readAlertsFormat1(c *codec.Codec) {
	w := s.watch
	if w == nil {
		w = emptyWatch()
	}
	old := w.detector.ReadFormat1(c)
	if s.tracker != nil {
		w.normal.Resume(lintel.Point{Time: s.lastTime, Value: old.Previous}, old.Level, old.Spread)
		s.watch = w
	}
}

// SeedMean gives a series of the first format the totals of its cumulative histogram, which that format kept apart.
func (s *Series) SeedMean(t int64, sum, count float64) {
	if t >= s.lastTime && metric.Finite(sum) && metric.Finite(count) {
		s.meter = rate.Seed(metric.RunningMean, t, sum, count)
	}
}

// codeModel codes which model the series has, and reports whether more follows.
func (s *Series) codeModel(c *codec.Codec) bool {
	c.Uint8((*uint8)(&s.model.family))
	if s.model.family == familyNone {
		return false
	}
	if s.model.family > familyFile {
		c.Fail(fmt.Errorf("unknown format or model family %d", s.model.family))
		return false
	}
	if s.model.family == familyFile {
		c.Uint64(&s.model.digest)
	}
	return true
}

func (s *Series) codeLast(c *codec.Codec) {
	c.Uint64(&s.points)
	c.Require(s.points > 0, "number of points")
	c.Int64(&s.lastTime)
	c.Float64(&s.lastValue)
}

// codeWarmUp codes the warm-up, and reports whether that is over, so that a model follows.
func (s *Series) codeWarmUp(c *codec.Codec) bool {
	started := s.watch != nil || s.tracker != nil || s.flat.points > 0
	if c.Bool(&started); started {
		return true
	}
	most := lintel.MaxPrimedWith
	if s.model.family == familyAuto {
		most = forecast.WarmUp - 1
	}
	lintel.CodePoints(c, &s.warmUp, most)
	c.Require(len(s.warmUp) == 0 || s.warmUp[len(s.warmUp)-1].Time <= s.lastTime, "order of points")
	return false
}

func (s *Series) codeTracker(c *codec.Codec) {
	if c.Reading() {
		s.tracker = new(lintel.Tracker)
	}
	s.tracker.Code(c)
	c.Require(c.Err() != nil || s.tracker.Latest() <= s.lastTime, "order of points")
}
