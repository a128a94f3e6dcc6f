package web

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"lintel/internal/message"
)

// madeUp is an incident that began so many hours after the start, and lasted for one if it is resolved.
func madeUp(id string, revision int, status string, severity message.Severity, hour int, series ...string) message.Incident {
	m := message.Incident{ID: id, Revision: revision, Status: status, Severity: severity, Title: "trouble " + id, Started: start.Add(time.Duration(hour) * time.Hour)}
	if status == message.StatusResolved {
		m.Ended = m.Started.Add(time.Hour)
	}
	for _, s := range series {
		m.Series = append(m.Series, message.IncidentSeries{Series: s, Direction: "up"})
	}
	return m
}

func newServerWithIncidents(t *testing.T) *server {
	s, _, write := newServerWithTopics(t)
	for _, m := range []message.Incident{
		madeUp("a", 1, "open", message.Info, 0, `cpu{zone="b"}`),
		madeUp("b", 1, "open", message.Warning, 1, "disk"),
		madeUp("a", 2, "open", message.Critical, 0, `cpu{zone="b"}`, `load{zone="b"}`),
		madeUp("c", 1, "open", message.Info, 2, `cpu{zone="a"}`),
		madeUp("a", 3, "resolved", message.Critical, 0, `cpu{zone="b"}`, `load{zone="b"}`),
		madeUp("d", 1, "resolved", message.Info, 4, "disk"),
		madeUp("e/?", 1, "resolved", message.Info, 3),
	} {
		value, err := json.Marshal(m)
		must(t, err)
		write("incidents", m.ID, value)
	}
	write("incidents", "x", []byte("not JSON"))
	write("incidents", "x", []byte(`{"id":"x"}`))
	return s
}

func TestIncidentsAreRankedFilteredAndPaged(t *testing.T) {
	s := newServerWithIncidents(t)
	for filter, want := range map[string]string{
		"":                            "b c a d e/?",
		"sort=time":                   "d e/? c b a",
		"status=open":                 "b c",
		"status=resolved":             "a d e/?",
		"severity=warning":            "b a",
		"from=2026-03-01T04:30:00Z":   "b c d",
		"series=disk":                 "b d",
		"q=CPU":                       "c a",
		"q=trouble+load":              "a",
		"q=zone%3Db":                  "a",
		"q=cpu+load":                  "",
		"q=cpu&status=open&sort=time": "c",
	} {
		var got []string
		for next, first := "", true; first || next != ""; first = false {
			var page incidentsPage
			must(t, json.Unmarshal(s.request(http.MethodGet, route("incidents", "limit", "2", "cursor", next)+"&"+filter).Body.Bytes(), &page))
			for _, i := range page.Incidents {
				got = append(got, i.ID)
			}
			if next = page.Next; page.Total != len(strings.Fields(want)) || page.Truncated {
				t.Fatalf("%s: %+v", filter, page)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", filter, got, want)
		}
	}
}

func TestOneIncidentHasItsRevisions(t *testing.T) {
	s := newServerWithIncidents(t)
	got := get[oneIncident](s, "incidents/a")
	if i := got.Incident; i.Revision != 3 || len(i.Series) != 2 || i.Series[1].Name != "load" || i.Series[1].Labels["zone"] != "b" || !i.Series[1].Leading {
		t.Errorf("the incident is %+v", i)
	}
	if len(got.Revisions) != 3 || got.Revisions[0].Severity != message.Info || len(got.Revisions[1].Series) != 2 {
		t.Errorf("the revisions are %+v", got.Revisions)
	}
	if got := get[oneIncident](s, "incidents/e%2F%3F"); got.Incident.ID != "e/?" {
		t.Errorf("the incident is %+v", got.Incident)
	}
	s.refuses(route("incidents/x"), http.StatusNotFound, "unknown_incident", `no incident "x"`)
}

func TestMissingIncidentsAreExplained(t *testing.T) {
	s, _, _ := newServerWithTopics(t)
	for topic, phrase := range map[string]string{"": "LINTEL_INCIDENTS_TOPIC", "missing": `topic "missing" does not exist`} {
		s.options.Topics.Incidents = topic
		s.handler, _ = New(s.options)
		s.refuses(route("incidents"), http.StatusConflict, "incidents_off", phrase)
		s.refuses(route("incidents/a"), http.StatusConflict, "incidents_off", phrase)
	}
}
