package series

import (
	"cmp"
	"math"
	"time"

	"lintel/internal/lintel"
	"lintel/internal/metric"
	"lintel/internal/series/forecast"
	"lintel/internal/series/normal"
)

// The phases of a series.
const (
	PhaseWarmingUp  = "warming-up"
	PhasePredicting = "predicting"
)

// Description is the state of a series, for people.
type Description struct {
	Model           string      `json:"model"` // "auto", "paper" or "file"
	Kind            string      `json:"kind"`  // "gauge", "counter" or "delta"
	Phase           string      `json:"phase"`
	Points          uint64      `json:"points"`
	LastTime        time.Time   `json:"last_ts,omitzero"` // zero after a reset
	LastValue       float64     `json:"last_value"`
	Mean            float64     `json:"mean"`             // the level that forecasts return to
	PendingOutliers int         `json:"pending_outliers"` // outliers in a row, short of a changepoint
	Candidates      []Candidate `json:"candidates,omitempty"`
	WarmUpPoints    int         `json:"warm_up_points,omitempty"` // points before the first prediction
	StepSeconds     float64     `json:"step_seconds,omitempty"`   // the usual time between points; auto only
	Seasons         []Season    `json:"seasons,omitempty"`
	Alert           *Alert      `json:"alert,omitempty"` // for calibrated alerts
}

// Candidate is one of the Gaussian processes that predict a series.
type Candidate struct {
	lintel.Candidate
	Weight float64 `json:"weight"`
	Season string  `json:"season,omitempty"` // "daily" or "weekly", if that is its mean function
}

// Season is a profile that a series has learned.
type Season struct {
	Name          string `json:"name"` // "daily" or "weekly"
	PeriodSeconds int    `json:"period_seconds"`
	Active        bool   `json:"active"` // it predicts clearly better than doing without
	// Profile holds evenly spaced differences from the average over one period, from
	// midnight in the series' time zone, and for a week from Monday's.
	Profile []float64 `json:"profile"`
}

// Alert is the state of calibrated alerts.
type Alert struct {
	Ready bool      `json:"ready"`          // there is enough history to raise events
	Open  bool      `json:"open"`           // an episode that raised an event is not over
	Since time.Time `json:"since,omitzero"` // when that began
	// SpikeThreshold is about the least forecast error that raises an event by itself,
	// at the default sensitivity.
	SpikeThreshold float64 `json:"spike_threshold"`
}

var kindNames = [...]string{metric.Unmarked: "gauge", metric.Gauge: "gauge", metric.Counter: "counter", metric.Delta: "delta", metric.RunningMean: "gauge", metric.Change: "gauge"}

// Describe returns the state of the series. The Config may be nil.
func (s *Series) Describe(c *Config) Description {
	last, value := s.Last()
	d := Description{
		Model: s.model.family.String(), Kind: kindNames[s.meter.Kind()], Phase: PhaseWarmingUp,
		Points: s.points, LastValue: value,
	}
	if s.points > 0 {
		d.LastTime = time.Unix(0, last).UTC()
	}
	if s.flat.points > 0 { // it is described as it would be on its first move
		awake := *s
		awake.wake(cmp.Or(c, new(Config)), s.lastTime)
		s = &awake
	}
	switch s.model.family {
	case familyAuto:
		d.WarmUpPoints = forecast.WarmUp
		s.describeAuto(&d)
	case familyPaper:
		d.WarmUpPoints = paperWarmUp
	case familyFile:
		if c != nil && s.Matches(c) {
			d.WarmUpPoints = c.Model.file.PrimedWith
		}
	}
	s.describeFixed(&d)
	if s.watch != nil && !s.watch.raw {
		status := s.watch.detector.Status()
		d.Alert = &Alert{Ready: status.Ready, Open: status.Open, SpikeThreshold: status.Threshold}
		if status.Open {
			d.Alert.Since = time.Unix(0, status.Since).UTC()
		}
	}
	return d
}

func (s *Series) describeAuto(d *Description) {
	if s.watch == nil {
		return
	}
	n := &s.watch.normal
	usual := n.Describe()
	summary := s.watch.model.Describe(usual.Step, &n.Grain)
	d.Phase = PhasePredicting
	d.Mean, d.PendingOutliers, d.StepSeconds = usual.Level, summary.Pending, usual.Step
	for _, c := range summary.Candidates {
		d.Candidates = append(d.Candidates, Candidate{c.Candidate, c.Weight, either(c.Season == normal.NoSeason, "", c.Season.String())})
	}
	if usual.Daily != nil {
		const day = 24 * 60 * 60
		d.Seasons = []Season{
			{normal.Daily.String(), day, usual.InUse >= normal.Daily && len(usual.Daily) > 1, usual.Daily},
			{normal.Weekly.String(), 7 * day, usual.InUse == normal.Weekly, usual.Weekly},
		}
	}
}

// Band is a series' last modelled point beside what is normal at its time.
type Band struct {
	Time                          int64   // 0 if the series has no band
	Step                          float64 // the usual time between points, in seconds
	Value, Expected, Lower, Upper float64 // per second, for a counter
	InEpisode                     bool
}

// Band returns the series' band, which unlike a forecast does not follow an incident. It changes nothing.
// There is none until the series may raise events, nor for a fixed model with raw alerts, which learns no normal.
func (s *Series) Band(c *Config) Band {
	b := Band{Time: s.lastTime}
	var noise, least float64
	switch {
	case !s.Matches(c):
		return Band{}
	case s.flat.points > 0:
		b.Step, b.Value, b.Expected = s.flat.step, s.flat.value, s.flat.value
		if noise = math.Sqrt(s.flat.forecast().Variance); b.Value < 0 {
			least = math.Inf(-1)
		}
	case s.watch != nil && s.watch.detector.Status().Ready:
		var clock wallClock // not the series' own, which would be a change
		var o normal.Outlook
		n := &s.watch.normal
		n.Look(b.Time, clock.at(c.Location, b.Time), s.isRate(), &o)
		b.Step, b.Value, b.InEpisode = o.Step, n.Grain.Previous(), s.watch.detector.Status().Open
		b.Expected, noise, least = n.Forecast(&o).Mean, o.Noise, o.Least // the mean counts the runs of punctual jobs
	default:
		return Band{}
	}
	b.Lower, b.Upper = max(b.Expected-lintel.Gate*noise, least), b.Expected+lintel.Gate*noise
	return b
}
