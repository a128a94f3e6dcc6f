package paging

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"lintel/internal/message"
	"lintel/test/rig"
)

type hookBody struct {
	message.Incident
	Kind, URL string
}

func (b hookBody) String() string { return fmt.Sprintf("%s/%d", b.ID, b.Revision) }

// awaitMark waits until the position stored for a partition of the incidents holds some text.
// A stop gives that only a second, and after it the next owner would rightly repeat a message.
func awaitMark(t *testing.T, p *rig.Pipeline, service *rig.Process, partition int32, text string) {
	service.Await("it has stored "+text, func() bool {
		offsets, err := p.Cluster.Admin.FetchOffsets(t.Context(), p.Group)
		return err == nil && strings.Contains(offsets[p.Incidents][partition].Metadata, text)
	})
}

func TestTheWebhookMissesNothingInAHandOver(t *testing.T) {
	f, hook := newFleet(t), newInbox[hookBody](t)
	f.Set("WEBHOOK_URL="+strings.Replace(hook.URL, "//", "//user:hunter2@", 1)+"/hunter2", "LOG_LEVEL=debug")
	f.Set("SESSION_TIMEOUT=1m") // a session that expired on a busy machine would move the notifier
	first := startNotifying(f.Pipeline)
	second := f.Start()
	second.AwaitPartitions(1)
	second.Await("one of the two notifies", func() bool {
		first, second = second, first
		return first.Metric("lintel_notify_active") == 1
	})
	f.CatchUp()
	f.send(10, "b")
	if opened := hook.await(first, 1); opened.Status != message.StatusOpen || opened.Common["zone"] != "b" || opened.URL != "https://lintel.example/#incident="+opened.ID {
		t.Errorf("the first message is %+v", opened)
	}

	// The resolution falls due while the receiver is down, and its owner stops before that is over.
	hook.down.Store(true)
	f.send(recoveryMinutes, "")
	var want []string
	first.Await("the incident is resolved", func() bool {
		var last hookBody
		want = nil
		for _, record := range f.Read(f.Incidents) {
			var m hookBody
			if rig.Must(t, json.Unmarshal(record.Value, &m)); m.Severity >= message.Warning {
				want, last = append(want, m.String()), m
			}
		}
		return last.Status == message.StatusResolved
	})
	first.AwaitLog("cannot notify")
	_, metrics := first.Get("/metrics")
	first.Stop()
	hook.down.Store(false)
	hook.await(second, len(want))
	time.Sleep(time.Second)

	var got []string
	for _, body := range hook.all() {
		got = append(got, body.String())
	}
	if !slices.Equal(got, want) {
		t.Errorf("the webhook took %s, want %s", got, want)
	}
	if all := first.Log() + second.Log() + metrics; strings.Contains(all, "hunter2") {
		t.Errorf("the secret shows in:\n%s", all)
	}
}

func TestAStopOfTheInputIsResolvedByTheNextOwner(t *testing.T) {
	t.Parallel()
	for _, rekey := range []string{"false", "true"} {
		t.Run("rekey="+rekey, func(t *testing.T) {
			t.Parallel()
			p, hook := rig.New(t, 2), newInbox[hookBody](t)
			p.Set("WEBHOOK_URL="+hook.URL, "REKEY="+rekey)
			p.Send(5)
			service := p.Start("NOTIFY_NO_INPUT_AFTER=3s")
			stopped := hook.await(service, 1)
			awaitMark(t, p, service, 0, `"no_input_told":true`)
			service.Stop()
			p.Send(5)
			back := hook.await(p.Start(), 2)
			if stopped.Kind != "no_input" || stopped.Status != message.StatusOpen || back.ID != stopped.ID || back.Status != message.StatusResolved {
				t.Errorf("got %+v and %+v", stopped.Incident, back.Incident)
			}
		})
	}
}

func TestHistoryIsAnnouncedOnlyIfItIsStillOpen(t *testing.T) {
	f, hook := newFleet(t), newInbox[hookBody](t)
	service := startNotifying(f.Pipeline, "WEBHOOK_URL="+hook.URL, "NOTIFY_MAX_AGE=5m")
	f.send(5, "a")
	f.send(recoveryMinutes, "")
	f.send(5, "c")
	service.AwaitMetric(1, "lintel_notify_skipped_incidents_total")
	service.AwaitMetric(1, "lintel_notify_open_incidents", `state="held"`)
	if all := hook.all(); len(all) > 0 {
		t.Fatalf("history was announced: %v", all)
	}
	f.send(roomMinutes-recoveryMinutes-10, "c")
	if got := hook.await(service, 1); got.Status != message.StatusOpen || got.Common["zone"] != "c" {
		t.Errorf("got %+v", got.Incident)
	}
}

func TestAReceiverWithIncidentsOffIsWarnedOf(t *testing.T) {
	t.Parallel()
	service := rig.New(t, 1).Start("WEBHOOK_URL="+newInbox[any](t).URL, "INCIDENTS_TOPIC=")
	service.AwaitLog("nobody will be notified")
	service.AwaitReady()
}

func TestSeveralPartitionsAndRetention(t *testing.T) {
	t.Parallel()
	p, hook := rig.New(t, 1), newInbox[hookBody](t)
	rig.Must(t, p.Cluster.CreateTopic(p.Incidents, 3, nil))
	p.Set("WEBHOOK_URL=" + hook.URL)
	m := message.Incident{ID: "long", Revision: 1, Status: message.StatusOpen, Severity: message.Warning}
	service := startNotifying(p)
	announce(t, p, 2, m)
	hook.await(service, 1)
	awaitMark(t, p, service, 2, `"next":1,`)
	service.Stop()
	p.Trim(p.Incidents)
	m.Revision, m.Status = 2, message.StatusResolved
	announce(t, p, 2, m)
	if got := hook.await(p.Start(), 2); got.String() != "long/2" {
		t.Errorf("got %v", hook.all())
	}
}

func TestDetectionGoesOnWithNoRightToReadIncidents(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t)
	p := rig.New(t, 1)
	rig.Must(t, p.Cluster.CreateTopic(p.Incidents, 1, nil))
	writeOnly := kadm.NewACLs().Allow("User:*").AllowHosts("*").Topics(p.Incidents).
		ResourcePatternType(kadm.ACLPatternLiteral).Operations(kadm.OpWrite, kadm.OpDescribeConfigs)
	_, err := p.Cluster.Admin.CreateACLs(t.Context(), writeOnly)
	rig.Must(t, err)
	rig.Eventually(t, "the broker knows the ACLs", func() bool {
		described, err := p.Cluster.Admin.DescribeACLs(t.Context(), writeOnly)
		return err == nil && !slices.ContainsFunc(described, func(d kadm.DescribeACLsResult) bool { return len(d.Described) == 0 })
	})
	service := p.Start("WEBHOOK_URL=" + newInbox[any](t).URL)
	service.AwaitLog("Read ACL on the incidents topic")
	p.Send(20)
	p.CatchUp()
	service.Await("the metrics show it", func() bool { return service.Metric("lintel_notify_behind_seconds") > 2 })
	service.Stop()
}
