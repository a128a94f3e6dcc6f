package incident

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/internal/message"
	"lintel/internal/series"
	"lintel/internal/stage/episode"
)

var full = flag.Bool("full", false, "run the fleets at full size, and on five seeds")

// monday is where the times of these tests count from.
var monday = time.Date(2024, time.January, 1, 0, 0, 0, 0, time.UTC).UnixNano()

func clockOf(t time.Time) int64 { return t.UnixNano() - monday }

func during(t, start, length int64) bool { return t >= start && t < start+length }

// script makes up the reports that the detect stage would write.
type script struct {
	step    int64
	reports []episode.Report
}

// newScript begins with a census of the fleet.
func newScript(step int64, fleet []string) *script {
	s := &script{step: step}
	for _, id := range fleet {
		s.reports = append(s.reports, episode.Report{Series: id, Census: true, At: monday, Clock: monday, Episode: series.Episode{Until: monday + 2048*step}})
	}
	return s
}

var hostMetrics = []string{"cpu", "latency_ms", "requests", "memory"}

func onHost(name string, i int) string {
	return fmt.Sprintf(`%s{env="prod",host="web-%03d",service="svc%d",zone="%c"}`, name, i, i%7, 'a'+i%3)
}

const orders = `orders{env="prod",shop="eu"}`

func hosts(n int) []string {
	fleet := []string{orders}
	for i := range n {
		for _, name := range hostMetrics {
			fleet = append(fleet, onHost(name, i))
		}
	}
	return fleet
}

// having returns the series whose identity holds all the texts.
func having(fleet []string, texts ...string) []string {
	return slices.DeleteFunc(slices.Clone(fleet), func(id string) bool {
		return slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(id, text) })
	})
}

// fault is an episode of so many points, at a factor of the normal value.
type fault struct {
	at, points int64
	factor     float64
	end        series.End // Open is taken as Recovered; Silent is not reported
	rule       message.Severity
}

func (s *script) add(f fault, ids ...string) {
	lease := max(12*s.step, 15*minute)
	for _, id := range ids {
		r := episode.Report{Series: id, Severity: f.rule, Step: s.step, Value: 100 * f.factor}
		r.Opened, r.Since, r.Up, r.Expected, r.Score = monday+f.at, monday+f.at, f.factor > 1, 100, 0.9
		for i := range f.points + 1 {
			r.At, r.Opens = monday+f.at+i*s.step, i == 0
			r.Clock = r.At
			switch evidence := 2.5 * float64(i+1); {
			case i == f.points && f.end != series.Silent:
				r.End, r.Value = cmp.Or(f.end, series.Recovered), 100
			case i < f.points && (evidence >= 1.5*r.Evidence || r.Until-r.At <= lease/2):
				r.Evidence, r.Until = evidence, r.At+lease
			default:
				continue
			}
			s.reports = append(s.reports, r)
		}
	}
}

// inOrder returns the reports as the sequencer passes them on.
func (s *script) inOrder() []episode.Report {
	slices.SortStableFunc(s.reports, func(a, b episode.Report) int {
		return cmp.Or(cmp.Compare(a.At, b.At), strings.Compare(a.Series, b.Series))
	})
	return s.reports
}

// judged runs a judge until all is over, and checks that every episode is in one incident.
func (s *script) judged(t testing.TB, splitBy ...string) []history {
	t.Helper()
	j, episodes := newJudge(Options{SplitBy: splitBy}), 0
	for _, r := range s.inOrder() {
		j.take(r.At, &r)
		episodes += int(count(r.Opens))
	}
	j.advance(j.now + 400*day)
	all := histories(t, j.messages())
	for _, h := range all {
		episodes -= h.last().Episodes
	}
	if left := len(j.members) + len(j.loose) + len(j.incidents) + len(j.pages) + len(j.alarms); episodes != 0 || left > 0 {
		t.Errorf("%d episodes are in no incident, and %d things are still kept", episodes, left)
	}
	return all
}

// history is the messages of one incident.
type history []message.Incident

func (h history) last() message.Incident { return h[len(h)-1] }

// paged is when it became worth a page, or -1.
func (h history) paged() int64 {
	for _, m := range h {
		if m.Severity > message.Info {
			return clockOf(m.Time)
		}
	}
	return -1
}

func (h history) lists(text string) bool {
	return slices.ContainsFunc(h.last().Series, func(s message.IncidentSeries) bool { return strings.Contains(s.Series, text) })
}

func (h history) String() string {
	return fmt.Sprintf("\n%q, paged at %v, %s %s at %v", h.last().Title, time.Duration(h.paged()), h.last().Status, h.last().Resolution, time.Duration(clockOf(h.last().Time)))
}

// histories sorts messages by incident, and checks what holds for all of them.
func histories(t testing.TB, messages []message.Incident) (all []history) {
	t.Helper()
	places := map[string]int{}
	for i, m := range messages {
		if _, known := places[m.ID]; !known {
			places[m.ID], all = len(all), append(all, nil)
		}
		h := &all[places[m.ID]]
		switch {
		case m.Revision != len(*h)+1 || m.Revision > mostGrowthRevision+3:
			t.Fatalf("revision %d follows %d", m.Revision, len(*h))
		case len(*h) > 0 && (m.Severity < h.last().Severity || m.Episodes < h.last().Episodes || h.last().Status == message.StatusResolved):
			t.Fatalf("%+v follows %+v", m, h.last())
		case i > 0 && m.Time.Before(messages[i-1].Time) || m.Time.Before(m.Started) || m.Time.Before(m.Ended):
			t.Fatalf("the times of %+v are out of order", m)
		}
		*h = append(*h, m)
	}
	return all
}

// pagesIn returns those that paged within a span of time, in that order.
func pagesIn(all []history, from, length int64) []history {
	pages := slices.DeleteFunc(slices.Clone(all), func(h history) bool { return h.paged() < from || h.paged()-from >= length })
	slices.SortStableFunc(pages, func(a, b history) int { return cmp.Compare(a.paged(), b.paged()) })
	return pages
}

// wantPages checks the titles of all the pages, and returns them.
func wantPages(t testing.TB, all []history, titles ...string) []history {
	t.Helper()
	pages := pagesIn(all, 0, 100*365*day)
	if !slices.EqualFunc(pages, titles, func(h history, title string) bool { return strings.Contains(h.last().Title, title) }) {
		t.Fatalf("want pages %q, got %d: %v", titles, len(pages), pages[:min(len(pages), 10)])
	}
	return pages
}
