// Package report makes one self-contained HTML file of a replay: the charts of the live
// page and tables of incidents and events. Its memory and its size are bounded, whatever the input.
package report

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/stage/detect"
	"lintel/internal/web/board"
)

// incidentBytes is the memory for incidents, which holds about 3,000 small ones.
const incidentBytes = 4 << 20

// limits are a report's bounds.
type limits struct {
	tracedSeries int // later ones get no chart
	tracedPoints int // over all series, in memory
	events       int
	charts       int
	chartPoints  int // of one chart in the file
	filePoints   int // of all charts
}

var usualLimits = limits{
	tracedSeries: 50_000, tracedPoints: 2_000_000, events: 5000, charts: 300, chartPoints: 50_000, filePoints: 400_000,
}

// Report gathers what one table makes of its input. The table needs detect.Options.Trace.
type Report struct {
	limits limits
	table  *detect.Table

	series map[string]*tracked
	room   int // in each trace
	stored int // points, in all traces

	incidents   *board.Board
	events      []event
	allEvents   int
	first, last int64 // of all points
}

type tracked struct {
	trace
	id     string
	gauge  bool // so its warm-up values are on the scale of its predictions
	events int
	top    float64 // the highest score
}

type event struct {
	score   float64
	message json.RawMessage
}

// New returns an empty report.
func New(table *detect.Table) *Report {
	return &Report{
		limits: usualLimits, table: table, series: map[string]*tracked{}, incidents: board.New(incidentBytes),
		room: math.MaxInt, first: math.MaxInt64, last: math.MinInt64,
	}
}

// track returns nil for a series that there is no room for.
func (r *Report) track(id []byte) *tracked {
	s := r.series[string(id)]
	if s == nil && len(r.series) < r.limits.tracedSeries {
		s = &tracked{id: string(id)}
		r.series[s.id] = s
	}
	return s
}

// Add takes samples and what the table made of them.
func (r *Report) Add(samples []metric.Sample, results *detect.Results) {
	events := results.Events
	for i := range samples {
		sample, made := &samples[i], &results.Points[i]
		switch made.Outcome {
		case detect.Predicted:
			if s := r.track(sample.Series); s != nil {
				r.add(s, point{
					time: sample.Time, value: made.Value, mean: made.Mean, stddev: made.Stddev, expected: made.Expected,
					outlier: made.Outlier, changepoint: made.Changepoint, inEpisode: made.InEpisode,
				})
			}
		case detect.WarmingUp:
			if s := r.warmingUp(sample.Series); s != nil && s.gauge {
				r.add(s, point{time: sample.Time, value: sample.Value, mean: math.NaN()})
			}
		default:
			continue
		}
		r.first, r.last = min(r.first, sample.Time), max(r.last, sample.Time)
		for ; len(events) > 0 && events[0].Sample <= i; events = events[1:] {
			r.addEvent(&events[0])
		}
	}
	for i := range events {
		r.addEvent(&events[i])
	}
}

// AddIncidents takes messages of the incident stage.
func (r *Report) AddIncidents(messages []message.Incident) {
	for _, m := range messages {
		r.incidents.Add(&m, 0)
	}
}

func (r *Report) addEvent(e *detect.Event) {
	r.allEvents++
	if r.events = append(r.events, event{e.Score, bytes.Clone(e.Message)}); len(r.events) >= 2*r.limits.events {
		r.rankEvents()
	}
	if s := r.track([]byte(e.Series)); s != nil {
		if s.events, s.top = s.events+1, max(s.top, e.Score); e.Sample >= 0 && len(s.points) > 0 {
			s.markEvent(e.Score)
		}
	}
}

// rankEvents keeps those that score highest.
func (r *Report) rankEvents() {
	slices.SortStableFunc(r.events, func(a, b event) int { return cmp.Compare(b.score, a.score) })
	r.events = slices.Delete(r.events, min(len(r.events), r.limits.events), len(r.events))
}

// warmingUp returns nil for a series that the table does not model.
func (r *Report) warmingUp(id []byte) *tracked {
	s := r.series[string(id)]
	if s == nil || s.seen == 0 {
		r.table.With(string(id), func(state *detect.State, rule *rules.Rule) {
			if s = r.track(id); s != nil {
				s.gauge = state.Series.Describe(&rule.Series).Kind == "gauge"
			}
		})
	}
	return s
}

func (r *Report) add(s *tracked, p point) {
	r.stored -= len(s.points)
	s.add(p)
	if len(s.points) > min(r.room, 4*r.limits.chartPoints) {
		s.thin(len(s.points) / 2)
	}
	if r.stored += len(s.points); r.stored > r.limits.tracedPoints {
		r.makeRoom()
	}
}

// makeRoom thins the longest traces until half the memory is free.
func (r *Report) makeRoom() {
	all := slices.Collect(maps.Values(r.series))
	most := fairShare(all, r.limits.tracedPoints/2)
	r.room, r.stored = 2*most, 0
	for _, s := range all {
		s.thin(most)
		r.stored += len(s.points)
	}
}

// fairShare is how many points each series may have for all to fit, given that short ones leave their room to others.
func fairShare(all []*tracked, total int) int {
	lengths := make([]int, len(all))
	for i, s := range all {
		lengths[i] = len(s.points)
	}
	slices.Sort(lengths)
	for i, length := range lengths {
		if share := total / (len(lengths) - i); length > share {
			return max(share, 8)
		}
		total -= length
	}
	return math.MaxInt
}
