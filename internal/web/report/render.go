package report

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"lintel/internal/message"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
	"lintel/internal/web/assets"
	"lintel/internal/web/board"
)

//go:embed report.js
var script string

const (
	forecastSteps  = 200
	longestHorizon = int64(7 * 24 * time.Hour) // further ahead, the steps would be too coarse for a daily season
)

// Run is what the report says of the replay as a whole.
type Run struct {
	Files      []string       `json:"files"`
	Settings   string         `json:"settings"`
	Series     int            `json:"series"`
	Points     map[string]int `json:"points"` // by outcome
	Unreadable int            `json:"unreadable"`
}

// contents is what the file's script is given.
type contents struct {
	Run       Run               `json:"run"`
	First     int64             `json:"first"` // Unix milliseconds, like all times in a chart
	Last      int64             `json:"last"`
	AllEvents int               `json:"all_events"`
	Events    []json.RawMessage `json:"events"`
	Charts    []chart           `json:"charts"`

	AllIncidents int        `json:"all_incidents"`
	Incidents    []incident `json:"incidents"` // those that matter most first
}

type incident struct {
	Incident  board.Incident     `json:"incident"`
	Revisions []message.Incident `json:"revisions"` // without their series
}

type chart struct {
	Series   string              `json:"series"`
	Name     string              `json:"name"`
	Labels   map[string]string   `json:"labels"`
	Seen     int64               `json:"seen"`
	Events   int                 `json:"events"`
	State    *series.Description `json:"state,omitempty"` // none if the series was forgotten
	Points   rows                `json:"points"`
	Forecast rows                `json:"forecast"`
}

// Render returns the file. The report cannot be added to afterwards.
func (r *Report) Render(run Run) ([]byte, error) {
	title := "Lintel report"
	if len(run.Files) == 1 {
		title += ": " + run.Files[0]
	}
	return assets.Document{Title: title, Script: script, Data: r.contents(run)}.Render()
}

func (r *Report) contents(run Run) contents {
	r.rankEvents()
	c := contents{Run: run, AllEvents: r.allEvents, Events: []json.RawMessage{}, Charts: []chart{}}
	for _, e := range r.events {
		c.Events = append(c.Events, e.message)
	}
	if r.first <= r.last {
		c.First, c.Last = milliseconds(r.first), milliseconds(r.last)
	}
	c.Incidents = r.listIncidents()
	c.AllIncidents = len(c.Incidents) + r.incidents.Dropped
	claims := chartClaims(c.Incidents, r.limits.charts)
	charted := slices.SortedFunc(maps.Values(r.series), func(a, b *tracked) int {
		return cmp.Or(cmp.Compare(claims[b.id], claims[a.id]), cmp.Compare(b.top, a.top), cmp.Compare(b.events, a.events), strings.Compare(a.id, b.id))
	})
	charted = charted[:min(len(charted), r.limits.charts)]
	most := min(fairShare(charted, r.limits.filePoints), r.limits.chartPoints)
	for _, s := range charted {
		s.thin(most)
		c.Charts = append(c.Charts, r.chart(s))
	}
	return c
}

func (r *Report) listIncidents() []incident {
	list := []incident{}
	for _, history := range r.incidents.Ranked() {
		i := incident{Incident: board.Show(history.Latest())}
		for _, m := range history {
			brief := *m
			brief.Series, brief.Common = nil, nil
			i.Revisions = append(i.Revisions, brief)
		}
		list = append(list, i)
	}
	return list
}

// chartClaims says which series get a chart before all others: the leading ones of the incidents
// that were worth a page, and then the rest that these list. A higher claim comes first.
func chartClaims(incidents []incident, charts int) map[string]int {
	claims := map[string]int{}
	for _, leading := range []bool{true, false} {
		for _, i := range incidents {
			for _, s := range i.Incident.Series {
				if i.Incident.Severity >= message.Warning && s.Leading == leading && claims[s.Series] == 0 && len(claims) < charts {
					claims[s.Series] = charts - len(claims)
				}
			}
		}
	}
	return claims
}

func (r *Report) chart(s *tracked) chart {
	name, labels := board.Identify(s.id)
	c := chart{Series: s.id, Name: name, Labels: labels, Seen: s.seen, Events: s.events, Points: s.points}
	r.table.With(s.id, func(state *detect.State, rule *rules.Rule) {
		c.State = new(state.Series.Describe(&rule.Series))
		if len(s.points) > 1 {
			c.Forecast = forecast(&state.Series, &rule.Series, s.points[0].time)
		}
	})
	return c
}

// forecast looks ahead by a tenth of the time since first.
func forecast(s *series.Series, c *series.Config, first int64) (points rows) {
	last, _ := s.Last()
	step := min(last/10-first/10, longestHorizon) / forecastSteps
	for t := last; step > 0 && len(points) < forecastSteps && t <= math.MaxInt64-step; {
		t += step
		mean, stddev, ok := s.Forecast(c, t)
		if !ok {
			return nil
		}
		points = append(points, point{time: t, mean: mean, stddev: stddev})
	}
	return points
}

func milliseconds(t int64) int64 { return time.Unix(0, t).UnixMilli() }

// rows is points in few bytes: each is [time since the one before, value, mean, stddev, flags, expected], less
// what it lacks at the end. Flags are 1 for an outlier and 2 for a changepoint; expected is there during an episode.
type rows []point

// MarshalJSON implements json.Marshaler.
func (points rows) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	var before int64
	for i, p := range points {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendInt(append(text, '['), milliseconds(p.time)-before, 10)
		before = milliseconds(p.time)
		text = appendNumber(text, p.value, p.stddev/1000)
		if p.predicted() {
			text = appendNumber(appendNumber(text, p.mean, p.stddev/1000), p.stddev, p.stddev/1000)
		}
		switch {
		case p.changepoint && p.outlier:
			text = append(text, ",3"...)
		case p.changepoint:
			text = append(text, ",2"...)
		case p.outlier:
			text = append(text, ",1"...)
		case p.inEpisode:
			text = append(text, ",0"...)
		}
		if p.inEpisode {
			text = appendNumber(text, p.expected, p.stddev/1000)
		}
		text = append(text, ']')
	}
	return append(text, ']'), nil
}

// appendNumber leaves out the digits finer than grain, which no chart could show.
func appendNumber(text []byte, v, grain float64) []byte {
	digits := -1
	if needed := math.Ceil(math.Log10(math.Abs(v)/grain)) + 1; needed < 15 {
		digits = int(max(needed, 4))
	}
	return strconv.AppendFloat(append(text, ','), v, 'g', digits, 64)
}
