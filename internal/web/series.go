package web

import (
	"context"
	"math"
	"net/http"
	"time"

	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
	"lintel/internal/web/board"
)

// identity is a series' name, whole and in its parts, as in an anomaly event.
type identity struct {
	Series string            `json:"series"`
	Name   string            `json:"name"`
	Labels map[string]string `json:"labels"`
}

func identify(id string) identity {
	name, labels := board.Identify(id)
	return identity{id, name, labels}
}

// snapshot is a copy of a series, to be read while its table goes on.
type snapshot struct {
	series.Series
	config    *series.Config
	partition int
	absent    bool
}

// snapshot returns nil if this process does not have the series.
func (a *api) snapshot(id string) (*snapshot, error) {
	var s snapshot
	var state []byte
	var err error
	take := func(from *detect.State, rule *rules.Rule) {
		s.config, s.absent = &rule.Series, from.Absent
		if from.Series.Matches(s.config) { // one restored under another model is about to start afresh
			state, err = from.Series.AppendBinary(nil)
		}
	}
	for _, table := range a.Engine.Tables() {
		if table.With(id, take) {
			if s.partition = table.Partition(); err == nil && state != nil {
				err = s.UnmarshalBinary(state)
			}
			return &s, err
		}
	}
	return nil, nil
}

type seriesState struct {
	identity
	Member    string             `json:"member"`
	Partition int                `json:"partition"`
	Absent    bool               `json:"absent"`
	State     series.Description `json:"state"`
}

func (a *api) state(ctx context.Context, q *query) (any, error) {
	id, group := q.requiredIdentity(), q.wholeGroup()
	if err := q.done(); err != nil {
		return nil, err
	}
	s, err := a.snapshot(id)
	if err != nil {
		return nil, err
	}
	if s == nil {
		return a.elsewhere(ctx, "series/state", id, q, group)
	}
	d := s.Describe(s.config)
	return seriesState{identify(id), a.Member.Self().ID, s.partition, s.absent && d.Points > 0, d}, nil
}

type forecast struct {
	Series string          `json:"series"`
	From   time.Time       `json:"from"`
	Points []forecastPoint `json:"points"`
}

type forecastPoint struct {
	Time   time.Time `json:"ts"`
	Mean   float64   `json:"mean"`
	Stddev float64   `json:"stddev"`
	Lower  float64   `json:"lower"`
	Upper  float64   `json:"upper"`
}

func (a *api) forecast(ctx context.Context, q *query) (any, error) {
	id, horizon := q.requiredIdentity(), int64(q.duration("horizon", time.Hour))
	steps, sigmas, group := int64(q.count("steps", 60, 2000)), q.positive("sigmas", 3, 100), q.wholeGroup()
	if err := q.done(); err != nil {
		return nil, err
	}
	s, err := a.snapshot(id)
	if err != nil {
		return nil, err
	}
	if s == nil {
		return a.elsewhere(ctx, "series/forecast", id, q, group)
	}
	from, _ := s.Last()
	if from > math.MaxInt64-horizon {
		q.fail("horizon reaches past the year 2262, where nanosecond times end")
		return nil, q.fault
	}
	f := forecast{Series: id, From: time.Unix(0, from).UTC()}
	for i := int64(1); i <= steps; i++ {
		t := from + horizon/steps*i + horizon%steps*i/steps // horizon*i could overflow
		mean, stddev, ok := s.Forecast(s.config, t)
		if !ok {
			return nil, problemf(http.StatusConflict, codeWarmingUp, "the series %s is still warming up, so it has no forecast yet", id)
		}
		f.Points = append(f.Points, forecastPoint{time.Unix(0, t).UTC(), mean, stddev, mean - sigmas*stddev, mean + sigmas*stddev})
	}
	return f, nil
}
