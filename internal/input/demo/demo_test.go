package demo

import (
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
)

// watcher runs the default model and alerts, and keeps each metric's events.
type watcher struct {
	series map[string]*series.Series
	events map[string][]series.Event
	resets int
}

func newWatcher() *watcher {
	return &watcher{series: map[string]*series.Series{}, events: map[string][]series.Event{}}
}

func (w *watcher) observe(t *testing.T, samples []metric.Sample) {
	var result series.Result
	for _, sample := range samples {
		name, _, _ := strings.Cut(string(sample.Series), "{")
		if w.series[name] == nil {
			w.series[name] = new(series.Series)
		}
		s := w.series[name]
		if metric.NamedLikeCounter(name) {
			sample.Kind = metric.Counter
			if _, last := s.Last(); sample.Value < last {
				w.resets++
			}
		}
		if s.Observe(&series.Config{}, sample.Time, sample.Value, sample.Kind, &result); result.Status > series.WarmingUp {
			t.Fatalf("a point of %s is skipped, with status %d", name, result.Status)
		}
		w.events[name] = append(w.events[name], result.Events...)
	}
}

// expect wants events of these types for an episode that begins with the incident, and takes them off the list.
func (w *watcher) expect(t *testing.T, name string, incident time.Time, types ...string) {
	t.Helper()
	var got []string
	w.events[name] = slices.DeleteFunc(w.events[name], func(e series.Event) bool {
		belongs := time.Unix(0, e.Since).Sub(incident).Abs() <= time.Minute
		if belongs {
			got = append(got, e.Type)
		}
		return belongs
	})
	if !slices.Equal(got, types) {
		t.Errorf("the incident of %s at %s raised %q, want %q", name, incident, got, types)
	}
}

func (w *watcher) expectNoOthers(t *testing.T) {
	t.Helper()
	for name, events := range w.events {
		for _, e := range events {
			t.Errorf("%s has a false event since %s: %s", name, time.Unix(0, e.Since).UTC(), e.Reason)
		}
	}
}

func TestTheDefaultsFindTheIncidentsAndNothingElse(t *testing.T) {
	for i := range 8 {
		start := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(i) * (29*24*time.Hour + 3*time.Hour + 7*time.Minute + 5*time.Second))
		t.Run(start.Format(time.DateTime), func(t *testing.T) {
			w, feed := newWatcher(), NewFeed(start, time.Time{})
			w.observe(t, feed.Until(start))
			w.observe(t, feed.Until(start.Add(5*time.Minute)))
			w.expect(t, "demo_latency_ms", start.Add(-26*time.Minute), "outlier")
			w.expect(t, "demo_cpu_percent", start.Add(-70*time.Minute), "outlier", "changepoint")
			w.expect(t, "demo_queue_depth", start.Add(15*time.Second), "outlier")
			w.expectNoOthers(t)
			if w.resets == 0 {
				t.Error("the counter was never reset")
			}
			seasons := w.series["demo_visitors"].Describe(&series.Config{}).Seasons
			if !slices.ContainsFunc(seasons, func(s series.Season) bool { return s.Name == "daily" && s.Active }) {
				t.Error("the visitors' daily season is not in use")
			}
		})
	}
}

func TestASecondRunGoesOnWhereTheFirstStopped(t *testing.T) {
	start := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	stop, again := start.Add(5*time.Second), start.Add(3*time.Minute)
	w := newWatcher()
	w.observe(t, NewFeed(start, time.Time{}).Until(stop))
	clear(w.events)
	w.observe(t, NewFeed(again, stop).Until(again))
	w.expect(t, "demo_queue_depth", stop, "outlier")
	w.expectNoOthers(t)
}
