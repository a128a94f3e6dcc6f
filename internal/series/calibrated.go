package series

import (
	"cmp"

	"lintel/internal/lintel"
	"lintel/internal/series/alert"
	"lintel/internal/series/forecast"
)

// raiseCalibrated adds an event to out if the series' detector finds that the point deserves one.
func (s *Series) raiseCalibrated(c *Config, local int64, step *forecast.Step, out *Result) {
	if s.detector == nil {
		s.detector = new(alert.Detector)
	}
	y := lintel.Clamp(out.Value)
	var p alert.Point // filled field by field, which spares a copy
	p.Time, p.Local, p.Value = s.lastTime, local, y
	p.Mean, p.Stddev, p.Outlier, p.Since = out.Mean, step.Noise, step.Outlier, step.Since
	p.Seasonal, p.Usual, p.Grain = step.Season != forecast.NoSeason, step.Usual, step.Grain
	var found alert.Event
	if !s.detector.Observe(&p, alert.Rules{Sensitivity: cmp.Or(c.Sensitivity, DefaultSensitivity), Wants: c.wants}, &found) {
		return
	}
	if out.Outlier && found.Expected == out.Mean {
		found.Stddev = out.Stddev // the point broke the prediction's own band
	}
	e := newEvent(y, found.Expected, found.Stddev)
	e.Type = either(found.Changepoint, "changepoint", "outlier")
	e.Since, e.Score, e.Reason = found.Since, found.Score, found.Reason
	out.Events = append(out.Events, e)
}
