package recent

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/kafkatest"
	"lintel/internal/message"
	"lintel/internal/series"
	"lintel/internal/web/turns"
)

var (
	brokers    *kafkatest.Cluster
	connection *client.Cluster
	everything = Span{0, math.MaxInt64}
)

func TestMain(m *testing.M) {
	var err error
	if brokers, err = kafkatest.Start(1); err != nil {
		log.Fatal(err)
	}
	defer brokers.Close()
	if connection, err = client.Connect(context.Background(), brokers.Addrs, client.Security{}); err != nil {
		log.Panic(err)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// topic is written in transactions and partitioned by key, as the service's outputs are.
type topic struct {
	t      *testing.T
	name   string
	client *kgo.Client
}

var topics int

func newTopic(t *testing.T, partitions int) *topic {
	topics++
	name := fmt.Sprint("topic", topics)
	must(t, brokers.CreateTopic(name, partitions, nil))
	client, err := brokers.Client(kgo.TransactionalID(name), kgo.DefaultProduceTopic(name), kgo.ProducerBatchMaxBytes(100_000))
	must(t, err)
	t.Cleanup(client.Close)
	return &topic{t, name, client}
}

// write returns once the end of the transaction can be seen.
func (w *topic) write(end kgo.TransactionEndTry, records ...*kgo.Record) {
	must(w.t, w.client.BeginTransaction())
	must(w.t, w.client.ProduceSync(w.t.Context(), records...).FirstErr())
	must(w.t, w.client.EndTransaction(w.t.Context(), end))
	last := map[int]int64{}
	for _, r := range records {
		last[int(r.Partition)] = r.Offset
	}
	for partition, offset := range last {
		must(w.t, kafkatest.Retry(func(ctx context.Context) error {
			if stable, err := connection.StableEnd(ctx, w.name, partition); err != nil || stable <= offset {
				return errors.Join(err, errors.New("the transaction is still open"))
			}
			return nil
		}))
	}
}

func (w *topic) trim(before int64) {
	var offsets kadm.Offsets
	offsets.AddOffset(w.name, 0, before, -1)
	deleted, err := brokers.Admin.DeleteRecords(w.t.Context(), offsets)
	must(w.t, errors.Join(err, deleted.Error()))
}

// predictions returns a point of each series for each value in [from, to).
func predictions(from, to int, ids ...string) (records []*kgo.Record) {
	for v := from; v < to; v++ {
		for _, id := range ids {
			records = append(records, kgo.KeySliceRecord([]byte(id), message.AppendPrediction(nil, []byte(id), int64(v)*1e9, &series.Result{Value: float64(v)})))
		}
	}
	return records
}

func expectValues(t *testing.T, points []message.Prediction, from, to int) {
	t.Helper()
	if len(points) != to-from {
		t.Fatalf("%d points, want %d", len(points), to-from)
	}
	for i, p := range points {
		if p.Value != float64(from+i) {
			t.Fatalf("point %d has the value %v, want %d", i, p.Value, from+i)
		}
	}
}

func TestPagesJoinUpAndLeaveOutAbortedPoints(t *testing.T) {
	w, ids := newTopic(t, 2), strings.Fields("a b c d e f g h")
	w.write(kgo.TryCommit, predictions(0, 1500, ids...)...)
	w.write(kgo.TryAbort, predictions(9000, 10200, ids...)...) // longer than a window, so that one begins inside it
	w.write(kgo.TryCommit, append(predictions(1500, 2000, ids...), kgo.KeyStringRecord("c", "not JSON"), kgo.KeyStringRecord("c", "{}"))...)

	reader := NewPoints(Topic{Cluster: connection, Name: w.name})
	var all []message.Prediction
	var ends []End
	for span := everything; !slices.Contains(ends, EndStart); {
		scan, err := reader.Scan(t.Context(), "c", span, Period{}, 700)
		must(t, err)
		all, span.To = slices.Concat(scan.Points, all), scan.Covered.From
		if scan.End != EndBudget { // which a slow machine may meet at any time
			ends = append(ends, scan.End)
		}
		if len(scan.Points) > 700 || (scan.End == EndLimit && len(scan.Points) < 700) {
			t.Fatalf("%d points, ended by %s", len(scan.Points), scan.End)
		}
	}
	expectValues(t, all, 0, 2000)
}

func TestAScanFollowsNewPointsAndRetention(t *testing.T) {
	w := newTopic(t, 1)
	reader := NewPoints(Topic{Cluster: connection, Name: w.name})
	scan := func(span Span, from, to int) Span {
		t.Helper()
		s, err := reader.Scan(t.Context(), "a", span, Period{}, 100)
		must(t, err)
		if expectValues(t, s.Points, from, to); s.End != EndStart {
			t.Fatalf("ended by %s", s.End)
		}
		return Span{s.Covered.To, math.MaxInt64}
	}
	newer := scan(everything, 0, 0)
	w.write(kgo.TryCommit, predictions(0, 10, "a")...)
	newer = scan(newer, 0, 10)
	w.write(kgo.TryCommit, predictions(10, 15, "a")...)
	scan(scan(newer, 10, 15), 0, 0)
	w.trim(4)
	scan(everything, 4, 15)
	scan(Span{0, 2}, 0, 0)
	scan(Span{1000, -5}, 0, 0)
}

func TestAScanSaysWhenItStoppedEarly(t *testing.T) {
	w := newTopic(t, 1)
	w.write(kgo.TryCommit, append(predictions(0, 5, "rare"), predictions(0, firstWindow+100, "busy")...)...)
	reader := NewPoints(Topic{Cluster: connection, Name: w.name})
	reader.budget = firstWindow

	scan, err := reader.Scan(t.Context(), "rare", everything, Period{}, 100)
	must(t, err)
	if scan.End != EndBudget || len(scan.Points) != 0 {
		t.Fatalf("%d points, ended by %s", len(scan.Points), scan.End)
	}
	scan, err = reader.Scan(t.Context(), "rare", Span{0, scan.Covered.From}, Period{}, 100)
	must(t, err)
	expectValues(t, scan.Points, 0, 5)
}

func TestScansTakeTurns(t *testing.T) {
	reader := NewPoints(Topic{Cluster: connection, Name: newTopic(t, 1).name})
	for range scansAtOnce {
		reader.turns <- struct{}{}
	}
	if _, err := reader.Scan(t.Context(), "a", everything, Period{}, 1); !errors.Is(err, turns.ErrBusy) {
		t.Fatalf("with every turn taken: %v", err)
	}
	<-reader.turns
	for range 2 { // the turn is given back
		_, err := reader.Scan(t.Context(), "a", everything, Period{}, 1)
		must(t, err)
	}
}

func events(from, to int, id string) (records []*kgo.Record) {
	for v := from; v < to; v++ {
		records = append(records, kgo.KeySliceRecord([]byte(id), message.AppendAnomaly(nil, id, int64(v), float64(v), &series.Event{Type: "outlier"})))
	}
	return records
}

func expectEvents(t *testing.T, e *Events, from, to int, truncated bool) {
	t.Helper()
	e.asked = time.Time{}
	snapshot, err := e.Read(t.Context())
	must(t, err)
	var values []message.Prediction
	for _, event := range snapshot.Items {
		values = append(values, message.Prediction{Value: event.Value})
	}
	slices.SortFunc(values, func(a, b message.Prediction) int { return int(a.Value - b.Value) })
	if expectValues(t, values, from, to); snapshot.Truncated != truncated {
		t.Fatalf("truncated is %v", snapshot.Truncated)
	}
}

func TestEventsOfAllPartitionsAreKept(t *testing.T) {
	w := newTopic(t, 10)
	e := NewEvents(Topic{Cluster: connection, Name: w.name})
	expectEvents(t, e, 0, 0, false)
	records := []*kgo.Record{kgo.StringRecord("not JSON"), kgo.StringRecord("{}")}
	for i := range 60 {
		records = append(records, events(i, i+1, fmt.Sprint("series", i))...)
	}
	w.write(kgo.TryCommit, records...)
	w.write(kgo.TryAbort, events(900, 905, "a")...)
	expectEvents(t, e, 0, 60, false)
	w.write(kgo.TryCommit, events(60, 70, "a")...)
	expectEvents(t, e, 0, 70, false)
}

func TestOnlyTheNewestEventsAreKept(t *testing.T) {
	w := newTopic(t, 1)
	e := newEvents(Topic{Cluster: connection, Name: w.name}, 20, keptBytes)
	w.write(kgo.TryCommit, events(0, 15, "a")...)
	expectEvents(t, e, 0, 15, false)
	w.write(kgo.TryCommit, events(15, 30, "a")...)
	expectEvents(t, e, 10, 30, true)
	w.write(kgo.TryCommit, events(30, 500, "a")...)
	expectEvents(t, e, 480, 500, true)
	w.trim(495 + 2) // past two commit markers
	expectEvents(t, e, 495, 500, false)
}

func TestLargeEventsAreBoundedByTheirSize(t *testing.T) {
	w := newTopic(t, 1)
	records := events(1000, 1030, strings.Repeat("a", 1000))
	e := newEvents(Topic{Cluster: connection, Name: w.name}, keptEvents, 10*len(records[0].Value)+100)
	w.write(kgo.TryCommit, records...)
	expectEvents(t, e, 1020, 1030, true)
}

func TestAnOpenIncidentOutlastsManySmallOnes(t *testing.T) {
	w := newTopic(t, 1)
	incident := func(id, status string) *kgo.Record {
		return kgo.KeyStringRecord(id, fmt.Sprintf(`{"id":%q,"revision":1,"status":%q,"severity":"info"}`, id, status))
	}
	records := []*kgo.Record{incident("lasting", "open")}
	for i := range 3000 {
		records = append(records, incident(fmt.Sprint(i), "resolved"))
	}
	w.write(kgo.TryCommit, records...)
	w.write(kgo.TryAbort, incident("lasting", "resolved"))
	foreign := incident("foreign", "open")
	foreign.Headers = []kgo.RecordHeader{{Key: message.HeaderGroup, Value: []byte("staging")}}
	w.write(kgo.TryCommit, foreign)

	kept, err := newIncidents(Topic{Cluster: connection, Name: w.name, Group: "prod", Shared: func(string) {}}, 20_000).Read(t.Context())
	must(t, err)
	var open []string
	for _, history := range kept.Items {
		if history.Latest().Status == message.StatusOpen {
			open = append(open, history.Latest().ID)
		}
	}
	if !slices.Equal(open, []string{"lasting"}) || !kept.Truncated || len(kept.Items) > 40 {
		t.Errorf("of %d incidents, %q are open; truncated is %v", len(kept.Items), open, kept.Truncated)
	}
}

// impatient gives up on a Read as soon as it has had a record.
type impatient struct {
	tail[*message.Anomaly]
	giveUp func()
}

func (k *impatient) add(r *batch.Record) {
	k.tail.add(r)
	k.giveUp()
}

func TestALongTopicIsReadOverSeveralCalls(t *testing.T) {
	w := newTopic(t, 1)
	records := events(0, 150, "a")
	for _, r := range records { // which then take more than one fetch, even compressed
		r.Key = make([]byte, 10_000)
		_, _ = rand.Read(r.Key) // it never fails
	}
	w.write(kgo.TryCommit, records...)
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	e := newFollower(Topic{Cluster: connection, Name: w.name}, func(int) keeper[*message.Anomaly] {
		return &impatient{tail[*message.Anomaly]{most: keptEvents, mostBytes: keptBytes, read: readEvent}, giveUp}
	})
	if _, err := e.Read(ctx); !errors.Is(err, ErrBehind) {
		t.Fatalf("the first call gave %v", err)
	}
	expectEvents(t, e, 0, 150, false)
}
