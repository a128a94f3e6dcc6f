package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/message"
	"lintel/internal/stage/incident"
)

// world is Kafka, the stage and the receivers in memory. Its tests run on synctest's clock, with the real intervals.
type world struct {
	t       *testing.T
	options Options

	sync.Mutex
	topic       [][]batch.Record
	notes       []string
	uncommitted []message.Incident // the stage commits these when it is waited for
	kafkaErr    error
	dead        bool // the process was killed, so nothing of it has any effect
	lag         time.Duration
	lastInput   time.Time // zero while input flows
	heard       time.Time // zero while the partitions speak
	unread      bool
	answer      func(to string, body []byte, w http.ResponseWriter) // nil accepts all
	taken       map[string][]request                                // by host
	log         bytes.Buffer

	notifier *Notifier
	stop     func()
}

type request struct {
	at   time.Time
	body []byte
}

func scenario(t *testing.T, play func(w *world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, topic: make([][]batch.Record, 2), notes: make([]string, 2), taken: map[string][]request{}, stop: func() {}, options: Options{
			Alertmanagers: []*url.URL{{Scheme: "http", Host: "am"}}, Webhook: &url.URL{Scheme: "http", Host: "hook"},
			Group: "ours", Severity: message.Warning, MaxAge: time.Hour, NoInputAfter: 15 * time.Minute, ExternalURL: "https://lintel.example",
		}}
		defer func() { w.stop() }()
		play(w)
	})
}

func (w *world) set(change func()) {
	w.Lock()
	defer w.Unlock()
	change()
}

func (w *world) start() {
	w.set(func() { w.dead = false })
	w.notifier = New(w.options, zerolog.New(w))
	for _, e := range w.notifier.endpoints {
		e.transport = w
	}
	ctx, cancel := context.WithCancel(w.t.Context())
	var running sync.WaitGroup
	running.Go(func() { w.notifier.Run(ctx, w, w.pulse) })
	w.stop = func() {
		cancel()
		running.Wait()
	}
	time.Sleep(2 * time.Second)
}

func (w *world) kill() {
	w.set(func() { w.dead = true })
	w.stop()
}

func (w *world) Write(line []byte) (int, error) {
	w.Lock()
	defer w.Unlock()
	return w.log.Write(line)
}

// revision makes a message that is known now, on the points' clock.
func (w *world) revision(id string, number int, status string, severity message.Severity, common ...string) message.Incident {
	now := time.Now().Add(-w.lag)
	m := message.Incident{
		ID: id, Revision: number, Status: status, Severity: severity, Time: now, Started: now.Add(-time.Minute), Title: "trouble", Common: map[string]string{},
	}
	for pair := range slices.Chunk(common, 2) {
		m.Common[pair[0]] = pair[1]
	}
	if status == message.StatusResolved {
		m.Ended, m.Resolution = now, message.Recovered
	}
	return m
}

func (w *world) write(id string, number int, status string, severity message.Severity, common ...string) {
	w.set(func() { w.commit(w.revision(id, number, status, severity, common...)) })
}

func (w *world) commit(m message.Incident) {
	value, _ := json.Marshal(m)
	w.append(int(m.ID[0])%len(w.topic), "ours", value)
}

func (w *world) append(partition int, group string, value []byte) {
	var b batch.Builder
	b.Add(batch.AppendFields(nil, nil, value, batch.Header{Name: message.HeaderGroup, Value: group}))
	encoded, _ := b.AppendTo(nil, batch.Stamp{Time: time.Now().UnixMilli()})
	records, _, err := new(batch.Decoder).Decode(encoded, 0, nil)
	if err != nil {
		w.t.Error(err)
	}
	records[0].Offset = int64(len(w.topic[partition]))
	w.topic[partition] = append(w.topic[partition], records[0])
}

func (w *world) pulse() incident.Pulse {
	w.Lock()
	defer w.Unlock()
	beat := time.Now().Truncate(5 * time.Second)
	p := incident.Pulse{Clock: beat.Add(-w.lag), LastInput: beat, Heard: beat}
	if !w.lastInput.IsZero() {
		p.LastInput = w.lastInput
	}
	if !w.heard.IsZero() {
		p.Heard = w.heard
	}
	return p
}

func (w *world) Recall(context.Context) ([]string, error) {
	w.Lock()
	defer w.Unlock()
	return slices.Clone(w.notes), w.kafkaErr
}

func (w *world) Remember(_ context.Context, _ []int64, notes []string) error {
	w.Lock()
	defer w.Unlock()
	if !w.dead {
		w.notes = notes
	}
	return nil
}

func (w *world) Bounds(_ context.Context, partition int) (oldest, end int64, err error) {
	w.Lock()
	defer w.Unlock()
	return 0, int64(len(w.topic[partition])), w.kafkaErr
}

func (w *world) Read(ctx context.Context, partition int, from int64) ([]batch.Record, int64, bool, error) {
	if err := client.Sleep(ctx, 250*time.Millisecond); err != nil {
		return nil, 0, false, err
	}
	w.Lock()
	defer w.Unlock()
	end := int64(len(w.topic[partition]))
	next := min(from+500, end)
	return w.topic[partition][min(from, end):next], next, next == end, w.kafkaErr
}

func (w *world) AwaitStage(ctx context.Context) error {
	err := client.Sleep(ctx, 3*time.Second)
	w.Lock()
	defer w.Unlock()
	for _, m := range w.uncommitted {
		w.commit(m)
	}
	w.uncommitted = nil
	return err
}

func (w *world) InputDone(context.Context) (bool, error) {
	w.Lock()
	defer w.Unlock()
	return !w.unread, nil
}

// hang is a status that stands for no answer at all.
const hang = 599

func (w *world) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	answer := httptest.NewRecorder()
	w.set(func() {
		dead := w.dead
		if w.answer != nil {
			w.answer(r.URL.Host, body, answer)
		}
		if answer.Code == http.StatusOK && !dead {
			w.taken[r.URL.Host] = append(w.taken[r.URL.Host], request{time.Now(), body})
		}
	})
	if answer.Code == hang {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	return answer.Result(), nil
}

// fail has a receiver answer with a status, to the bodies that hold some text.
func (w *world) fail(host, text string, status int) {
	w.set(func() {
		w.answer = func(to string, body []byte, answer http.ResponseWriter) {
			if (host == "" || to == host) && strings.Contains(string(body), text) {
				answer.WriteHeader(status)
			}
		}
	})
}

func (w *world) mend() { w.set(func() { w.answer = nil }) }

// hooked checks all that the webhook has taken, a few seconds from now. Each is id/revision, or kind/revision.
func (w *world) hooked(want ...string) {
	w.t.Helper()
	time.Sleep(3 * time.Second)
	w.Lock()
	defer w.Unlock()
	var got []string
	for _, r := range w.taken["hook"] {
		var body webhookBody
		if err := json.Unmarshal(r.body, &body); err != nil {
			w.t.Fatal(err)
		}
		name, _, _ := strings.Cut(body.ID, "-")
		got = append(got, fmt.Sprintf("%s/%d", name, body.Revision))
	}
	if !slices.Equal(got, want) {
		w.t.Errorf("the webhook took %q, want %q", got, want)
	}
}

// paged checks every start and end of an alert that an Alertmanager would have seen, a few seconds from now.
func (w *world) paged(want ...string) {
	w.t.Helper()
	time.Sleep(leastFiring + 2*time.Second)
	w.Lock()
	defer w.Unlock()
	var got, firing []string
	endsAt := map[string]time.Time{}
	expire := func(now time.Time) {
		firing = slices.DeleteFunc(firing, func(name string) bool {
			if endsAt[name].After(now) {
				return false
			}
			got = append(got, "end "+name)
			return true
		})
	}
	for _, r := range w.taken["am"] {
		expire(r.at)
		var alerts []alert
		if err := json.Unmarshal(r.body, &alerts); err != nil {
			w.t.Fatal(err)
		}
		for _, a := range alerts {
			id, _, _ := strings.Cut(a.Labels["incident"], "-")
			name := strings.TrimSpace(id + " " + a.Labels["severity"] + " " + a.Labels["zone"])
			if endsAt[name] = a.EndsAt; a.EndsAt.After(r.at) && !slices.Contains(firing, name) {
				got, firing = append(got, "fire "+name), append(firing, name)
			}
		}
	}
	expire(time.Now())
	if !slices.Equal(got, want) {
		w.t.Errorf("Alertmanager saw %q, want %q", got, want)
	}
}

func (w *world) logged(phrase string, times int) {
	w.t.Helper()
	w.Lock()
	defer w.Unlock()
	if n := strings.Count(w.log.String(), phrase); n != times {
		w.t.Errorf("%q is logged %d times, want %d:\n%s", phrase, n, times, &w.log)
	}
}
