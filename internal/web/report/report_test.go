package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
)

var start = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

func minute(i int) int64 { return start.Add(time.Duration(i) * time.Minute).UnixNano() }

func sample(id string, i int, value float64) metric.Sample {
	return metric.Sample{Series: []byte(id), Time: minute(i), Value: value}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newReport(t testing.TB, l limits) *Report {
	set, err := rules.Parse("", nil, series.Config{})
	must(t, err)
	r := New(detect.New(detect.Options{Rules: set, Workers: 2, MaxSeries: 1e6, Trace: true}).NewTable(0))
	r.limits = l
	return r
}

func (r *Report) apply(samples []metric.Sample) {
	for batch := range slices.Chunk(samples, 997) {
		r.Add(batch, r.table.Observe(batch))
	}
}

func TestThinningKeepsSpikesAndTheSurroundingsOfEvents(t *testing.T) {
	const n, most, event = 1_000_000, 2000, 654_321
	spikes := map[int64]float64{1: 9, 77_777: -8, 500_000: 7, 500_001: -7, n - 150: 6}
	random := rand.New(rand.NewPCG(1, 2))
	var tr trace
	for i := range int64(n) {
		tr.add(point{time: i, value: random.Float64() + spikes[i]})
		if i == event {
			tr.markEvent(0.9)
		} else if i%5000 == 2500 {
			tr.markEvent(0.2) // too many for all to keep their surroundings
		}
		if len(tr.points) > 2*most {
			tr.thin(most)
		}
	}
	tr.thin(most)
	if len(tr.points) > most || len(tr.points) < most/4 || !slices.IsSortedFunc(tr.points, func(a, b point) int { return int(a.time - b.time) }) {
		t.Fatalf("%d points are left, or they are out of order", len(tr.points))
	}
	wanted := []int64{0, n - 1}
	for i := range spikes {
		wanted = append(wanted, i)
	}
	for i := int64(2500); i < n; i += 5000 {
		wanted = append(wanted, i)
	}
	for i := int64(event - surroundings); i <= event+surroundings; i++ {
		wanted = append(wanted, i)
	}
	for _, i := range wanted {
		if !slices.ContainsFunc(tr.points, func(p point) bool { return p.time == i }) {
			t.Fatalf("point %d was lost", i)
		}
	}
}

func TestAShortSeriesIsDrawnWhole(t *testing.T) {
	var samples []metric.Sample
	for i := range 600 {
		samples = append(samples, sample("gauge", i, float64(50+i*i%7)), sample("requests_total", i, float64(1e6+600*i+i*i%7)))
		if i%100 == 5 { // a duplicate, a late point and a missing one
			samples = append(samples, sample("gauge", i, float64(50+i*i%7)), sample("gauge", i-1, -1), sample("gauge", i, math.NaN()))
		}
	}
	r := newReport(t, usualLimits)
	r.apply(samples)
	charts := r.contents(Run{}).Charts
	slices.SortFunc(charts, func(a, b chart) int { return strings.Compare(a.Series, b.Series) })

	gauge := charts[0]
	if len(gauge.Points) != 600 || gauge.Points[0].predicted() || !gauge.Points[599].predicted() || len(gauge.Forecast) != forecastSteps {
		t.Fatalf("the gauge has %d points and a forecast of %d", len(gauge.Points), len(gauge.Forecast))
	}
	for i, p := range gauge.Points {
		if p.time != minute(i) || p.value != float64(50+i*i%7) {
			t.Fatalf("point %d is %+v", i, p)
		}
	}
	counter := charts[1].Points
	if len(counter) == 0 || slices.ContainsFunc(counter, func(p point) bool { return math.Abs(p.value-10) > 1 }) {
		t.Errorf("the counter's chart must have rates alone: %v", counter)
	}
}

func TestManySeriesStayWithinTheLimits(t *testing.T) {
	l := limits{tracedSeries: 50, tracedPoints: 6000, events: 3, charts: 5, chartPoints: 400, filePoints: 500}
	r := newReport(t, l)
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 700 {
		var samples []metric.Sample
		for s := range 60 {
			value := random.NormFloat64()
			if i == 500+s && s%10 == 9 {
				value = 20 * float64(60-s)
			}
			samples = append(samples, sample(fmt.Sprint("s", s), i, value))
		}
		r.apply(samples)
		stored := 0
		for _, s := range r.series {
			stored += len(s.points)
		}
		if stored != r.stored || stored > l.tracedPoints || len(r.series) > l.tracedSeries || len(r.events) > 2*l.events {
			t.Fatalf("at step %d it holds %d points (counted %d) of %d series, and %d events", i, stored, r.stored, len(r.series), len(r.events))
		}
	}
	c := r.contents(Run{})
	if len(c.Charts) != 5 || len(c.Events) != 3 || c.AllEvents < 6 {
		t.Fatalf("%d charts, and %d of %d events", len(c.Charts), len(c.Events), c.AllEvents)
	}
	for _, chart := range c.Charts {
		if !strings.HasSuffix(chart.Series, "9") || len(chart.Points) > 100 || !slices.ContainsFunc(chart.Points, func(p point) bool { return p.value > 100 }) {
			t.Errorf("%s has a chart of %d points, or one without its spike", chart.Series, len(chart.Points))
		}
	}
}

func TestThinningKeepsTheEndOfAnEpisode(t *testing.T) {
	const event, end = 30_000, 45_678
	var tr trace
	for i := range int64(100_000) {
		if tr.add(point{time: i, value: float64(i % 7), inEpisode: i >= event && i < end}); i == event {
			tr.markEvent(0.9)
		}
	}
	tr.thin(100)
	if i := slices.IndexFunc(tr.points, func(p point) bool { return p.time == end }); i < 0 || tr.points[i-1].time != end-1 {
		t.Errorf("the points around the end were lost: %v", tr.points)
	}
}

func TestTheSeriesOfAPageGetChartsFirst(t *testing.T) {
	l := usualLimits
	l.charts = 2
	r := newReport(t, l)
	r.apply([]metric.Sample{sample("a", 0, 1), sample("b", 0, 1), sample("c", 0, 1), sample("d", 0, 1)})
	r.AddIncidents([]message.Incident{
		{ID: "small", Revision: 1, Severity: message.Info, Series: []message.IncidentSeries{{Series: "c"}}},
		{ID: "large", Revision: 1, Severity: message.Info},
		{ID: "large", Revision: 2, Severity: message.Warning, Series: []message.IncidentSeries{{Series: "d"}}},
	})
	c := r.contents(Run{})
	if c.AllIncidents != 2 || c.Incidents[0].Incident.ID != "large" || len(c.Incidents[0].Revisions) != 2 || c.Charts[0].Series != "d" || c.Charts[1].Series != "a" {
		t.Errorf("the report has %+v", c)
	}
}

func TestRowsKeepTheDigitsThatShow(t *testing.T) {
	text, err := json.Marshal(rows{
		{time: 5e6, value: 0.123456789, mean: math.NaN()},
		{time: 7e6, value: 1e9 + 0.123456, mean: 0, stddev: 0.51234567, outlier: true},
		{time: 7e6, value: -1.23456789e-20, mean: 1e100, stddev: 1e-20, outlier: true, changepoint: true},
		{time: 8e6, value: 9, mean: 8, stddev: 1, expected: 2, inEpisode: true},
	})
	must(t, err)
	if want := `[[5,0.123456789],[2,1000000000.1235,0,0.5123,1],[0,-1.2346e-20,1e+100,1e-20,3],[1,9,8,1,0,2]]`; string(text) != want {
		t.Errorf("got  %s\nwant %s", text, want)
	}
}

func TestUsersTextCannotEndItsElement(t *testing.T) {
	const markup = `</title></script><!--<script>`
	r := newReport(t, usualLimits)
	r.apply([]metric.Sample{sample(`a{b="`+markup+`"}`, 0, 1)})
	page, err := r.Render(Run{Files: []string{markup}})
	must(t, err)
	for tag, want := range map[string]int{"</title>": 1, "</script>": 2, "<!--": 0} {
		if got := bytes.Count(page, []byte(tag)); got != want {
			t.Errorf("the file has %s %d times, want %d", tag, got, want)
		}
	}
}

func BenchmarkAMillionPoints(b *testing.B) {
	for _, n := range []int{1, 1000} {
		random := rand.New(rand.NewPCG(1, 2))
		samples := make([]metric.Sample, 1_000_000)
		for i := range samples {
			samples[i] = sample(fmt.Sprint("s", i%n), i/n, 50+random.NormFloat64())
		}
		b.Run(fmt.Sprint(n, " series"), func(b *testing.B) {
			for b.Loop() {
				r := newReport(b, usualLimits)
				r.apply(samples)
				page, err := r.Render(Run{})
				must(b, err)
				b.ReportMetric(float64(len(page))/1e6, "MB/file")
			}
		})
	}
}
