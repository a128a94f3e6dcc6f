package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"lintel/internal/consumer"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
	"lintel/internal/web/turns"
)

var start = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type member struct {
	noIncidents error
	unready     error
	statuses    []consumer.Status
	all         int
	self        consumer.Contact
	peers       []consumer.Peer
}

func (m *member) Ready() error                { return m.unready }
func (m *member) Statuses() []consumer.Status { return m.statuses }
func (m *member) NoIncidents() error          { return m.noIncidents }
func (m *member) Partitions() int             { return m.all }
func (m *member) Self() consumer.Contact      { return m.self }
func (m *member) Peers() []consumer.Peer      { return m.peers }

// server is the API over two live partitions.
type server struct {
	t       testing.TB
	handler http.Handler
	options Options
	member  *member
	tables  [2]*detect.Table
}

// newServer needs a cluster only for points and anomalies.
func newServer(t testing.TB, model string, c *client.Cluster) *server {
	loaded, err := series.LoadModel(model)
	must(t, err)
	set, err := rules.Parse("", nil, series.Config{Model: loaded})
	must(t, err)
	engine := detect.New(detect.Options{Rules: set, MaxSeries: 1e7, Predictions: true})
	s := &server{
		t:      t,
		member: &member{all: 2, statuses: []consumer.Status{{Partition: 0, Phase: consumer.Live}, {Partition: 1, Phase: consumer.Live}}},
		tables: [2]*detect.Table{engine.NewTable(0), engine.NewTable(1)},
	}
	s.options = Options{Group: "g", Topics: topics.Spec{Predictions: "predictions", Anomalies: "anomalies", Incidents: "incidents", DeadLetter: "letters"}, Cluster: c, Engine: engine, Member: s.member}
	s.handler, err = New(s.options)
	must(t, err)
	return s
}

// add gives each series one point, on alternate partitions.
func (s *server) add(ids ...string) {
	for i, id := range ids {
		s.tables[i%2].Observe([]metric.Sample{{Series: []byte(id), Time: start.UnixNano(), Value: float64(i)}})
	}
}

// route encodes parameters given as name, value, name, value.
func route(path string, parameters ...string) string {
	values := url.Values{}
	for pair := range slices.Chunk(parameters, 2) {
		values.Add(pair[0], pair[1])
	}
	return "/api/v1/" + path + "?" + values.Encode()
}

func (s *server) request(method, target string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	s.handler.ServeHTTP(response, httptest.NewRequest(method, target, nil))
	return response
}

func get[T any](s *server, path string, parameters ...string) (answer T) {
	s.t.Helper()
	response := s.request(http.MethodGet, route(path, parameters...))
	if response.Code != http.StatusOK {
		s.t.Fatalf("%s %s: status %d: %s", path, parameters, response.Code, response.Body)
	}
	must(s.t, json.Unmarshal(response.Body.Bytes(), &answer))
	return answer
}

func (s *server) refuses(target string, status int, code, phrase string) {
	s.t.Helper()
	response := s.request(http.MethodGet, target)
	var body struct{ Error problem }
	must(s.t, json.Unmarshal(response.Body.Bytes(), &body))
	if response.Code != status || body.Error.Code != code || !strings.Contains(body.Error.Message, phrase) {
		s.t.Errorf("%s: status %d: %swant %d, %s and %q", target, response.Code, response.Body, status, code, phrase)
	}
}

func hosts(n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = fmt.Sprintf(`node_cpu_seconds{cluster="eu-%d",instance="Host-%06d:9100",mode="idle"}`, i%7, i*7919%n)
	}
	return ids
}

func TestSearchPagesThroughEveryMatchInOrder(t *testing.T) {
	s, ids := newServer(t, "auto", nil), hosts(20_000) // more than a table hands over at once
	s.add(ids...)
	want := slices.DeleteFunc(slices.Sorted(slices.Values(ids)), func(id string) bool {
		return !strings.Contains(id, "eu-3") || !strings.Contains(id, "Host-01")
	})
	var got []string
	for next, first := "", true; first || next != ""; first = false {
		page := get[seriesPage](s, "series", "q", " host-01  EU-3", "limit", "300", "cursor", next)
		if page.Total != len(want) || len(page.Series) > 300 {
			t.Fatalf("%d series of %d, want up to 300 of %d", len(page.Series), page.Total, len(want))
		}
		for _, row := range page.Series {
			got = append(got, row.Series)
		}
		next = page.Next
	}
	if !slices.Equal(got, want) {
		t.Errorf("the pages have %d series, which are not the %d that match", len(got), len(want))
	}
}

func TestSearchFindsAllThatStayWhileOthersGo(t *testing.T) {
	s, ids := newServer(t, "auto", nil), hosts(20_000)
	for _, id := range ids {
		s.add(id)
	}
	found, gone := map[string]bool{}, 0
	var other sync.WaitGroup
	for key := range s.tables[0].Keys() {
		if found[key] = true; len(found)%4 == 0 {
			other.Go(func() { _ = s.tables[0].Restore(ids[gone], 0, nil) })
			other.Wait()
			gone++
		}
	}
	for _, id := range ids[gone:] {
		if !found[id] {
			t.Fatalf("%s was missed", id)
		}
	}
}

func TestSearchesTakeTurnsAndStopWithTheirClients(t *testing.T) {
	s := newServer(t, "auto", nil)
	s.add(hosts(10)...)
	gone, leave := context.WithCancel(t.Context())
	leave()
	if _, total, err := firstMatches(gone, s.tables[:], new(matcher), "", 5); !errors.Is(err, context.Canceled) {
		t.Errorf("for a client that had gone, it read %d series: %v", total, err)
	}

	a := &api{Options: s.options, searches: make(turns.Turns, 1)}
	for range 2 { // the turn is given back
		_, err := a.search(t.Context(), new(query))
		must(t, err)
	}
	must(t, a.searches.Take(t.Context()))
	impatient, stop := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer stop()
	if _, err := a.search(impatient, new(query)); err == nil || !strings.Contains(err.Error(), "did not start") {
		t.Errorf("with every turn taken: %v", err)
	}
}

func TestASeriesIsFoundHoweverItIsWritten(t *testing.T) {
	s := newServer(t, "paper", nil)
	id := `Größe{a="<b>/?&#%+ ",z="\"1\""}`
	s.add("other", id)
	if page := get[seriesPage](s, "series", "q", "GRÖß"); len(page.Series) != 1 || page.Series[0].Series != id || page.Series[0].LastValue != 1 {
		t.Errorf("found %+v", page)
	}
	got := get[seriesState](s, "series/state", "series", `Größe{z="\"1\"",a="<b>/?&#%+ "}`)
	if got.Series != id || got.Name != "Größe" || got.Labels["z"] != `"1"` || got.Partition != 1 || got.State.Points != 1 || got.State.Phase != "warming-up" {
		t.Errorf("the state is %+v", got)
	}
	s.refuses(route("series/forecast", "series", id), http.StatusConflict, "warming_up", "no forecast yet")
}

func TestAMissingSeriesIsExplained(t *testing.T) {
	s := newServer(t, "auto", nil)
	for _, path := range []string{"series/state", "series/forecast"} {
		target := route(path, "series", "cpu", "scope", "member")
		s.member.all, s.member.statuses[1].Phase = 2, consumer.Live
		s.refuses(target, http.StatusNotFound, "unknown_series", "cpu")
		s.member.all = 6
		s.refuses(target, http.StatusNotFound, "not_owned", "2 of 6 partitions")
		s.member.statuses[1].Phase = consumer.Restoring
		s.refuses(target, http.StatusServiceUnavailable, "restoring", "cpu")
	}
}

func TestBadRequestsNameTheirFault(t *testing.T) {
	s := newServer(t, "auto", nil)
	s.add("cpu")
	for target, phrase := range map[string]string{
		"series?limit=0":                          "from 1 to 1000",
		"series?limit=1001":                       "from 1 to 1000",
		"series?limit=1&limit=2":                  "more than once",
		"series?query=cpu":                        `unknown parameter "query"`,
		"series?cursor=cpu":                       "a cursor from an earlier answer",
		"series?q=%zz":                            "not URL-encoded",
		"series?q=" + strings.Repeat("a+", 17):    "17 words",
		"series/state":                            "series is missing",
		"series/points?series=cpu&after=ImEi":     "a cursor from an earlier answer",
		"series/forecast?series=cpu&horizon=5":    "such as 90s",
		"series/forecast?series=cpu&horizon=-1h":  "above 0",
		"series/forecast?series=cpu&horizon=280y": "2262",
		"series/forecast?series=cpu&sigmas=NaN":   "above 0",
		"series/forecast?series=cpu&steps=2001":   "from 1 to 2000",
		"incidents?severity=auto":                 "info, warning or critical",
		"incidents/a?limit=1":                     "takes none",
		"status?scope=all":                        "group or member",
		"dead-letters?examples=21":                "from 1 to 20",
		"series/points?series=cpu&from=2026-03-02T00:00:00Z&to=2026-03-01T00:00:00Z": "to is earlier than from",
		"anomalies?sort=name":      "score or time",
		"anomalies?type=bogus":     "must be outlier or changepoint or absent",
		"anomalies?from=yesterday": "RFC 3339",
	} {
		s.refuses("/api/v1/"+target, http.StatusBadRequest, "bad_request", phrase)
	}
	s.refuses("/api/v1/series/cpu", http.StatusNotFound, "unknown_route", "series/state")
	if response := s.request(http.MethodDelete, route("series")); response.Code != http.StatusMethodNotAllowed {
		t.Errorf("DELETE has status %d", response.Code)
	}
	s.member.noIncidents, s.options.Topics.Incidents = errors.New("an ACL is missing"), "incidents"
	s.options.Topics.Predictions = ""
	s.handler, _ = New(s.options)
	s.refuses(route("incidents"), http.StatusConflict, "incidents_off", "an ACL is missing")
	s.refuses(route("series/points", "series", "cpu"), http.StatusConflict, "predictions_off", "LINTEL_PREDICTIONS_TOPIC")
}

func TestStatus(t *testing.T) {
	s := newServer(t, "auto", nil)
	s.add("a", "b", "c")
	*s.member = member{nil, errors.New("partition 4 is restoring"), []consumer.Status{
		{Stage: consumer.RekeyStage, Topic: "in", Partition: -1, Phase: consumer.Live, Lag: 7, Error: "no answer"},
		{Topic: "keyed", Partition: 4, Phase: consumer.Restoring, Restored: 0.25, Offset: 90, Lag: 10, Series: 3},
	}, 6, consumer.Contact{ID: "a", URL: "http://a.example"}, nil}
	want := `{"ready":false,"reason":"partition 4 is restoring","group":"g","input_topic":"","model":"","alerts":"","series":3,"group_partitions":6,` +
		`"partitions":[{"partition":4,"member":"a","topic":"keyed","phase":"restoring","lag":10,"restored":0.25,"offset":90,"series":3}],` +
		`"rekey":{"member":"a","topic":"in","phase":"live","lag":7,"error":"no answer"},` +
		`"members":[{"id":"a","url":"http://a.example","ready":false,"reason":"partition 4 is restoring","series":3}],"partial":true}`
	if got := string(get[json.RawMessage](s, "status")); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func BenchmarkSearch100000Series(b *testing.B) {
	s := newServer(b, "auto", nil)
	s.add(hosts(100_000)...)
	for _, c := range [][2]string{{"all", ""}, {"many", "cpu idle"}, {"one", "host-054321"}} {
		b.Run(c[0], func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				s.request(http.MethodGet, route("series", "q", c[1], "limit", "50"))
			}
		})
	}
	b.Run("under the lock", func(b *testing.B) { // the longest that a search keeps a table waiting
		for b.Loop() {
			for range s.tables[0].Keys() {
				break
			}
		}
	})
}
