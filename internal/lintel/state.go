package lintel

import (
	"math"

	"lintel/internal/support/codec"
)

// Code writes or reads the whole Tracker, its model included. After a failed read
// the Tracker must not be used. docs/maintainers/series-state.md gives the bytes.
func (t *Tracker) Code(c *codec.Codec) {
	t.model.Code(c)
	if c.Err() != nil {
		return
	}
	if c.Reading() {
		*t = *NewTracker(t.model, 0)
	}
	c.Int64(&t.last)
	codeValue(c, &t.mean)
	c.Count(&t.accepted, t.model.MeanPeriod-1)
	c.Float64(&t.sum)
	CodePoints(c, (*[]Point)(&t.bucket), t.model.BucketSize-1)
	t.experts.code(c)
}

// Code writes or reads the model. Reading one that does not pass Check fails.
func (m *Model) Code(c *codec.Codec) {
	c.Uint8((*uint8)(&m.Fusion))
	c.Float64(&m.Forgetting)
	c.Count(&m.BucketSize, MaxBucketSize)
	c.Count(&m.MeanPeriod, MaxMeanPeriod)
	codec.Length(c, &m.Candidates, MaxCandidates)
	for i := range m.Candidates {
		m.Candidates[i].code(c)
	}
	if c.Reading() {
		c.Fail(m.Check())
	}
}

func (c *Candidate) code(with *codec.Codec) {
	with.Float64(&c.NoiseSD)
	codec.Length(with, &c.Kernel, MaxTerms)
	for i := range c.Kernel {
		t := &c.Kernel[i]
		with.Uint8((*uint8)(&t.Kind))
		with.Float64(&t.Variance)
		with.Float64(&t.Lengthscale)
		if t.Kind == HidaMatern32 {
			with.Float64(&t.Omega)
		}
	}
}

// CodePoints writes or reads up to limit points, in order of time and with clamped values.
func CodePoints(c *codec.Codec, points *[]Point, limit int) {
	codec.Length(c, points, limit)
	last := int64(math.MinInt64)
	for i := range *points {
		p := &(*points)[i]
		c.Int64(&p.Time)
		codeValue(c, &p.Value)
		c.Require(p.Time >= last, "order of points")
		last = p.Time
	}
}

func codeValue(c *codec.Codec, v *float64) {
	c.Float64(v)
	c.Require(math.Abs(*v) <= MaxValue, "value")
}
