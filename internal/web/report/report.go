// Package report makes one self-contained HTML file of a replay: the charts of the live
// page and a table of events. Its memory and its size are bounded, whatever the input.
package report

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/stage/detect"
)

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

// Report gathers what one table makes of its input. Pass it to Apply as the output, with
// predictions turned on, and after each Apply call Applied.
type Report struct {
	limits limits
	table  *detect.Table

	series map[string]*tracked
	room   int // in each trace
	stored int // points, in all traces

	predictions []prediction // of the current Apply
	skipped     []int

	events      []*message.Anomaly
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

type prediction struct {
	point
	series *tracked
	raised bool
	score  float64
}

// New returns an empty report.
func New(table *detect.Table) *Report {
	return &Report{limits: usualLimits, table: table, series: map[string]*tracked{}, room: math.MaxInt, first: math.MaxInt64, last: math.MinInt64}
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

// Prediction implements detect.Output.
func (r *Report) Prediction(id, text []byte) {
	if s := r.track(id); s != nil {
		r.predictions = append(r.predictions, prediction{point: readPrediction(text), series: s})
	}
}

// readPrediction relies on how message.AppendPrediction writes, since encoding/json would take
// several times as long as the whole replay. Within a JSON string, a quote is always escaped.
func readPrediction(text []byte) (p point) {
	field := func(name string) (value []byte) {
		_, text, _ = bytes.Cut(text, []byte(name))
		return text[:bytes.IndexAny(text, `",}`)]
	}
	number := func(name string) float64 {
		v, _ := strconv.ParseFloat(string(field(name)), 64)
		return v
	}
	t, _ := time.Parse(time.RFC3339, string(field(`,"ts":"`)))
	p.time, p.value, p.mean, p.stddev = t.UnixNano(), number(`"value":`), number(`"mean":`), number(`"stddev":`)
	p.outlier, p.changepoint = string(field(`"outlier":`)) == "true", string(field(`"changepoint":`)) == "true"
	return p
}

// Anomaly implements detect.Output.
func (r *Report) Anomaly(id, text []byte, _ string) {
	r.allEvents++
	event := new(message.Anomaly)
	if json.Unmarshal(text, event) != nil {
		return // counted, and so shown as one that is not listed
	}
	if r.events = append(r.events, event); len(r.events) >= 2*r.limits.events {
		r.rankEvents()
	}
	s := r.track(id)
	if s == nil {
		return
	}
	s.events, s.top = s.events+1, max(s.top, event.Score)
	if n := len(r.predictions); n > 0 {
		if p := &r.predictions[n-1]; p.series == s && p.time == event.Time.UnixNano() {
			p.raised, p.score = true, max(p.score, event.Score)
		}
	}
}

// rankEvents keeps those that score highest.
func (r *Report) rankEvents() {
	slices.SortStableFunc(r.events, func(a, b *message.Anomaly) int { return cmp.Compare(b.Score, a.Score) })
	r.events = slices.Delete(r.events, min(len(r.events), r.limits.events), len(r.events))
}

// Skipped implements detect.Output.
func (r *Report) Skipped(index int, _ detect.Outcome) { r.skipped = append(r.skipped, index) }

// Applied takes the samples of the last Apply. The output came in their order,
// and a sample that had none is from a warm-up, or is ignored.
func (r *Report) Applied(samples []metric.Sample) {
	predictions, skipped := r.predictions, r.skipped
	for i := range samples {
		sample := &samples[i]
		if len(skipped) > 0 && skipped[0] == i {
			skipped = skipped[1:]
			continue
		}
		r.first, r.last = min(r.first, sample.Time), max(r.last, sample.Time)
		if len(predictions) > 0 && predictions[0].time == sample.Time && predictions[0].series.id == string(sample.Series) {
			r.add(&predictions[0])
			predictions = predictions[1:]
		} else if s := r.warmingUp(sample.Series); s != nil && s.gauge {
			r.add(&prediction{point: point{time: sample.Time, value: sample.Value, mean: math.NaN()}, series: s})
		}
	}
	r.predictions, r.skipped = r.predictions[:0], r.skipped[:0]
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

func (r *Report) add(p *prediction) {
	s := p.series
	r.stored -= len(s.points)
	if s.add(p.point); p.raised {
		s.markEvent(p.score)
	}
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
