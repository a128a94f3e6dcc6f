package series

import (
	"fmt"

	"lintel/internal/metric"
	"lintel/internal/series/alert"
	"lintel/internal/support/codec"
)

// AppendBinary appends the exact state of the series. docs/series-state.md gives the bytes.
func (s *Series) AppendBinary(dst []byte) ([]byte, error) {
	c := codec.NewWriter(dst)
	s.code(c)
	return c.Bytes(), c.Close()
}

// UnmarshalBinary restores what AppendBinary wrote. After an error the series is unchanged.
func (s *Series) UnmarshalBinary(data []byte) error {
	var restored Series
	c := codec.NewReader(data)
	restored.code(c)
	if err := c.Close(); err != nil {
		return fmt.Errorf("series state: %w", err)
	}
	*s = restored
	return nil
}

func (s *Series) code(c *codec.Codec) {
	c.Uint8((*uint8)(&s.model.family))
	if s.model.family == familyNone {
		return
	}
	if s.model.family > familyFile {
		c.Fail(fmt.Errorf("unknown model family %d", s.model.family))
		return
	}
	if s.model.family == familyFile {
		c.Uint64(&s.model.digest)
	}
	const rewound = 0x80
	kind := uint8(s.kind)
	if s.rewound {
		kind |= rewound
	}
	if c.Uint8(&kind); c.Reading() {
		s.kind, s.rewound = metric.Kind(kind&^rewound), kind&rewound != 0
	}
	c.Require(s.kind >= metric.Gauge && s.kind <= metric.Delta, "kind")
	c.Uint64(&s.points)
	c.Require(s.points > 0, "number of points")
	c.Int64(&s.lastTime)
	c.Float64(&s.lastValue)
	if s.model.family == familyAuto {
		s.auto.Code(c, s.lastTime)
	} else {
		s.fixed.code(c, s.lastTime)
	}
	calibrated := s.detector != nil
	c.Bool(&calibrated)
	if !calibrated {
		return
	}
	if c.Reading() {
		s.detector = new(alert.Detector)
	}
	s.detector.Code(c)
}
