package web

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/client"
	"lintel/internal/message"
	"lintel/internal/series"
	"lintel/internal/web/recent"
)

// newServerWithTopics returns the API on an embedded broker, and a way to write to it.
func newServerWithTopics(t *testing.T) (*server, *kfake.Cluster, func(topic, id string, value []byte, headers ...string)) {
	broker, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(3, "predictions", "anomalies", "incidents", "letters"))
	must(t, err)
	t.Cleanup(broker.Close)
	franz, err := kgo.NewClient(kgo.SeedBrokers(broker.ListenAddrs()...), kgo.ProducerLinger(0))
	must(t, err)
	t.Cleanup(franz.Close)
	connection, err := client.Connect(t.Context(), broker.ListenAddrs(), client.Security{})
	must(t, err)
	t.Cleanup(connection.Close)
	return newServer(t, "auto", connection), broker, func(topic, id string, value []byte, headers ...string) {
		record := &kgo.Record{Topic: topic, Key: []byte(id), Value: value}
		for pair := range slices.Chunk(headers, 2) {
			record.Headers = append(record.Headers, kgo.RecordHeader{Key: pair[0], Value: []byte(pair[1])})
		}
		must(t, franz.ProduceSync(t.Context(), record).FirstErr())
	}
}

func TestPointsArePagedBothWays(t *testing.T) {
	s, _, write := newServerWithTopics(t)
	predict := func(values ...float64) {
		for _, v := range values {
			write("predictions", "cpu", message.AppendPrediction(nil, []byte("cpu"), int64(v), &series.Result{Value: v, Mean: -v, Stddev: 2, Outlier: true}))
		}
	}
	expect := func(ended string, values []float64, parameters ...string) pointsPage {
		t.Helper()
		page := get[pointsPage](s, "series/points", append(parameters, "series", "cpu", "limit", "3")...)
		same := slices.EqualFunc(page.Points, values, func(p message.Prediction, v float64) bool {
			return p == message.Prediction{Time: time.Unix(0, int64(v)).UTC(), Value: v, Mean: -v, Stddev: 2, Outlier: true}
		})
		if !same || string(page.Ended) != ended || (page.Next == "") != (ended == "start") {
			t.Fatalf("got %+v, want %v, ended by %s", page, values, ended)
		}
		return page
	}
	predict(1, 2, 3, 4, 5)
	newest := expect("limit", []float64{3, 4, 5})
	expect("start", []float64{1, 2}, "cursor", newest.Next)
	expect("start", nil, "after", newest.Latest)
	predict(6, 7, 8, 9)
	newer := expect("limit", []float64{7, 8, 9}, "after", newest.Latest)
	expect("start", []float64{6}, "after", newest.Latest, "cursor", newer.Next)

	at := func(v int64) string { return time.Unix(0, v).UTC().Format(time.RFC3339Nano) }
	period := expect("limit", []float64{5, 6, 7}, "from", at(3), "to", at(7))
	expect("start", []float64{3, 4}, "from", at(3), "to", at(7), "cursor", period.Next)
	expect("start", []float64{7, 8, 9}, "from", at(7))
	expect("start", nil, "from", at(10))
}

func TestDeadLettersAreGroupedByReason(t *testing.T) {
	s, _, write := newServerWithTopics(t)
	s.options.Topics.Inputs = []string{"in"}
	s.handler, _ = New(s.options)
	for i := range 4 {
		write("letters", "cpu", fmt.Append(nil, "point ", i), "group", "g", "reason", "late", "detail", "too late", "topic", "in", "partition", "2", "offset", fmt.Sprint(i))
	}
	write("letters", "", append([]byte("\xff<b>"), bytes.Repeat([]byte("é"), 5000)...), "reason", "undecodable", "topic", "in", "truncated", "2000000")
	write("letters", "", []byte("another group's"), "group", "other", "reason", "late", "topic", "in")
	write("letters", "", []byte("an older version's, of another input"), "reason", "late", "topic", "other")
	write("letters", "", []byte("no dead letter"), "group", "g")

	page := get[lettersPage](s, "dead-letters", "examples", "2")
	if page.Total != 5 || len(page.Reasons) != 2 || page.Truncated {
		t.Fatalf("got %+v", page)
	}
	late, undecodable := page.Reasons[0], page.Reasons[1].Examples[0]
	newest := recent.Letter{Time: late.Examples[0].Time, Detail: "too late", Topic: "in", Partition: 2, Offset: 3, Key: "cpu", Value: "point 3", Bytes: 10}
	if late.Reason != "late" || late.Count != 4 || len(late.Examples) != 2 || *late.Examples[0] != newest {
		t.Errorf("got %+v, the first of them %+v", late, late.Examples[0])
	}
	if v := undecodable.Value; !strings.HasPrefix(v, `\xff<b>éé`) || !strings.HasSuffix(v, "é…") || len(v) > 520 || undecodable.Bytes != 2_000_000 {
		t.Errorf("got %+v", undecodable)
	}
	if n := get[lettersPage](s, "dead-letters", "q", "CPU point").Total; n != 4 {
		t.Errorf("a search finds %d", n)
	}
	if n := get[lettersPage](s, "dead-letters", "from", time.Now().Add(time.Hour).Format(time.RFC3339)).Total; n != 0 {
		t.Errorf("%d are from the future", n)
	}
}

func TestAnomaliesAreRankedFilteredAndPaged(t *testing.T) {
	s, _, write := newServerWithTopics(t)
	for i, e := range []struct {
		id, kind string
		score    float64
	}{{`cpu{host="a"}`, "outlier", 0.5}, {"disk", "changepoint", 0.9}, {`cpu{host="b"}`, "outlier", 0.5}, {`cpu{host="a"}`, "absent", 1}, {"disk", "outlier", 0.1}} {
		at := start.Add(time.Duration(i) * time.Hour).UnixNano()
		write("anomalies", e.id, message.AppendAnomaly(nil, e.id, at, float64(i), &series.Event{Type: e.kind, Score: e.score}))
	}
	for _, c := range []struct {
		parameters []string
		want       []float64
	}{
		{nil, []float64{3, 1, 2, 0, 4}},
		{[]string{"sort", "time"}, []float64{4, 3, 2, 1, 0}},
		{[]string{"series", `cpu{host="a"}`}, []float64{3, 0}},
		{[]string{"q", "CPU", "type", "outlier"}, []float64{2, 0}},
		{[]string{"from", "2026-03-01T04:00:00+01:00"}, []float64{3, 4}},
		{[]string{"series", "cpu"}, nil},
	} {
		var got []float64
		for next, first := "", true; first || next != ""; first = false {
			page := get[anomaliesPage](s, "anomalies", append(c.parameters, "limit", "1", "cursor", next)...)
			for _, e := range page.Anomalies {
				got = append(got, e.Value)
			}
			if next = page.Next; page.Total != len(c.want) || page.Truncated {
				t.Fatalf("%v: %+v", c.parameters, page)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%v: got the events %v, want %v", c.parameters, got, c.want)
		}
	}
}

func TestWithoutTheTopicsTheRestStillWorks(t *testing.T) {
	s, broker, write := newServerWithTopics(t)
	s.add("cpu")
	write("predictions", "cpu", []byte("{}"))
	write("anomalies", "cpu", []byte("{}"))
	write("incidents", "a", []byte("{}"))
	broker.ControlKey(int16(kmsg.Fetch), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		response, _ := request.ResponseKind().(*kmsg.FetchResponse)
		asked := request.(*kmsg.FetchRequest).Topics[0]
		response.Topics = []kmsg.FetchResponseTopic{{
			Topic: asked.Topic, Partitions: []kmsg.FetchResponseTopicPartition{{Partition: asked.Partitions[0].Partition, ErrorCode: kerr.TopicAuthorizationFailed.Code}},
		}}
		return response, nil, true
	})
	s.refuses(route("series/points", "series", "cpu"), http.StatusServiceUnavailable, "not_authorized", `topic "predictions"; give its Kafka user a Read ACL`)
	s.refuses(route("anomalies"), http.StatusServiceUnavailable, "not_authorized", `topic "anomalies"`)
	s.refuses(route("incidents"), http.StatusServiceUnavailable, "not_authorized", `topic "incidents"; allow`)

	broker.Close()
	s.refuses(route("series/points", "series", "cpu"), http.StatusServiceUnavailable, "kafka_unavailable", `topic "predictions"`)
	if state := get[seriesState](s, "series/state", "series", "cpu"); state.State.Points != 1 {
		t.Errorf("the state is %+v", state)
	}
}
