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
	return nil, a.notHere(id)
}

// notHere says why a series may be missing. Its partition cannot be worked out, since the producer chooses it.
func (a *api) notHere(id string) error {
	switch owned, live, all := a.partitions(); {
	case live < owned || all == 0:
		return problemf(http.StatusServiceUnavailable, "restoring", "this process is still restoring its partitions, and does not have the series %s yet", id)
	case owned < all:
		return problemf(http.StatusNotFound, "not_owned",
			"this process owns %d of %d partitions; if the series %s exists, another member of group %q owns it", owned, all, id, a.Group)
	}
	return problemf(http.StatusNotFound, "unknown_series", "there is no series %s", id)
}

type seriesState struct {
	identity
	Partition int                `json:"partition"`
	Absent    bool               `json:"absent"`
	State     series.Description `json:"state"`
}

func (a *api) state(_ context.Context, q *query) (any, error) {
	id := q.requiredIdentity()
	if err := q.done(); err != nil {
		return nil, err
	}
	s, err := a.snapshot(id)
	if err != nil {
		return nil, err
	}
	d := s.Describe(s.config)
	return seriesState{identify(id), s.partition, s.absent && d.Points > 0, d}, nil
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

func (a *api) forecast(_ context.Context, q *query) (any, error) {
	id, horizon := q.requiredIdentity(), int64(q.duration("horizon", time.Hour))
	steps, sigmas := int64(q.count("steps", 60, 2000)), q.positive("sigmas", 3, 100)
	if err := q.done(); err != nil {
		return nil, err
	}
	s, err := a.snapshot(id)
	if err != nil {
		return nil, err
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
			return nil, problemf(http.StatusConflict, "warming_up", "the series %s is still warming up, so it has no forecast yet", id)
		}
		f.Points = append(f.Points, forecastPoint{time.Unix(0, t).UTC(), mean, stddev, mean - sigmas*stddev, mean + sigmas*stddev})
	}
	return f, nil
}
