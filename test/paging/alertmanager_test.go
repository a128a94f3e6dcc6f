package paging

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/message"
	"lintel/test/rig"
)

// toPager is a configuration with one webhook. It takes group_wait and the URL.
const toPager = `
route: {receiver: pager, group_by: [incident], group_wait: %s, group_interval: 1s}
receivers: [{name: pager, webhook_configs: [{url: %q}]}]`

// notification is what Alertmanager sends to a webhook.
type notification struct {
	Status string
	Alerts []struct {
		Labels, Annotations map[string]string
		GeneratorURL        string
	}
}

func TestAZoneFailsTheProcessIsKilledAndTheZoneRecovers(t *testing.T) {
	f, pager := newFleet(t), newInbox[notification](t)
	f.Set("ALERTMANAGER_URLS=" + startAlertmanager(t, fmt.Sprintf(toPager, "1s", pager.URL)))
	service := f.Start()
	f.CatchUp()
	f.send(10, "b")
	firing := pager.await(service, 1)
	f.CatchUp()

	service.Kill()
	service = f.Start()
	service.Await("the new owner has repeated the alert", func() bool { return service.Metric("lintel_notify_requests_total", `outcome="sent"`) > 0 })
	time.Sleep(2 * time.Second) // for Alertmanager to pass on anything that it took for news
	f.send(recoveryMinutes, "")
	resolved := pager.await(service, 2)
	time.Sleep(3 * time.Second)

	if all := pager.all(); len(all) != 2 || firing.Status != "firing" || resolved.Status != "resolved" {
		t.Fatalf("want one firing and one resolved notification, got %+v", all)
	}
	alert := firing.Alerts[0]
	if l := alert.Labels; l["alertname"] != "LintelIncident" || l["zone"] != "b" || l["host"] != "" || alert.GeneratorURL != "https://lintel.example/#incident="+l["incident"] {
		t.Errorf("the alert is %+v", alert)
	}
	if got := resolved.Alerts[0].Annotations["resolution"]; got != message.Recovered {
		t.Errorf("the resolution is %q", got)
	}
}

// announce writes an incident's message as the stage would, for what is hard to bring about with points.
func announce(t *testing.T, p *rig.Pipeline, partition int32, m message.Incident) {
	m.Time, m.Started = time.Now(), time.Now().Add(-5*time.Minute)
	value, err := json.Marshal(m)
	rig.Must(t, err)
	p.Produce(&kgo.Record{Topic: p.Incidents, Partition: partition, Key: []byte(m.ID), Value: value})
}

func startNotifying(p *rig.Pipeline, settings ...string) *rig.Process {
	service := p.Start(settings...)
	service.AwaitMetric(1, "lintel_notify_active")
	return service
}

func TestAnIncidentThatIsOverAtOnceOutlastsGroupWait(t *testing.T) {
	t.Parallel()
	p, pager := rig.New(t, 1), newInbox[notification](t)
	service := startNotifying(p, "ALERTMANAGER_URLS="+startAlertmanager(t, fmt.Sprintf(toPager, "3m", pager.URL)))
	announce(t, p, 0, message.Incident{
		ID: "brief", Revision: 1, Status: message.StatusResolved, Severity: message.Warning,
		Common: map[string]string{"k8s.pod": "ünï\n\"code\"", "severity": "theirs", "5xx": "yes"},
	})
	firing, resolved := pager.await(service, 1), pager.await(service, 2)
	if l := firing.Alerts[0].Labels; firing.Status != "firing" || resolved.Status != "resolved" ||
		l["k8s_pod"] != "ünï\n\"code\"" || l["exported_severity"] != "theirs" || l["_5xx"] != "yes" {
		t.Errorf("got %+v", pager.all())
	}
}

func TestCheckSendsATestAlert(t *testing.T) {
	t.Parallel()
	p, pager, hook := rig.New(t, 1), newInbox[notification](t), newInbox[hookBody](t)
	p.Set("WEBHOOK_URL="+hook.URL, "ALERTMANAGER_URLS="+startAlertmanager(t, fmt.Sprintf(toPager, "1s", pager.URL)))
	rig.Mentions(t, p.Command("check", "--notify").Succeeds(), "alertmanager-1 took", "webhook took")
	rig.Eventually(t, "Alertmanager passes it on", func() bool { return len(pager.all()) > 0 })
	if got := pager.all()[0]; got.Status != "firing" || got.Alerts[0].Labels["alertname"] != "LintelTest" {
		t.Errorf("Alertmanager sent %+v", got)
	}
	if got := hook.all(); len(got) != 2 || got[0].Kind != "test" || got[1].Status != message.StatusResolved {
		t.Errorf("the webhook took %v", got)
	}
	hook.down.Store(true)
	p.Command("check", "--notify").Fails("webhook did not take", "503")
}

func example(name ...string) string {
	return filepath.Join(rig.Root(), "examples", filepath.Join(name...))
}

func run(t *testing.T, tool string, args ...string) {
	t.Helper()
	if output, err := exec.Command(rig.Tool(t, tool), args...).CombinedOutput(); err != nil {
		t.Errorf("%s %s: %v\n%s", tool, args, err, output)
	}
}

// The recipe runs with stand-ins for Slack and PagerDuty, while an incident rises and resolves.
func TestTheRecipe(t *testing.T) {
	t.Parallel()
	run(t, "amtool", "check-config", example("alertmanager", "alertmanager.yml"), example("alertmanager", "compose.yml"))
	type slackMessage struct {
		Attachments []struct{ Title, Text string }
	}
	type pagerEvent struct {
		Action string `json:"event_action"`
		Link   string `json:"client_url"`
	}
	slack, pagerDuty, secrets := newInbox[slackMessage](t), newInbox[pagerEvent](t), t.TempDir()
	rig.Must(t, os.WriteFile(filepath.Join(secrets, "slack-url"), []byte(slack.URL), 0o600))
	rig.Must(t, os.WriteFile(filepath.Join(secrets, "pagerduty-key"), []byte("key"), 0o600))
	recipe, err := os.ReadFile(example("alertmanager", "alertmanager.yml"))
	rig.Must(t, err)
	config := strings.NewReplacer("/etc/alertmanager/secrets", secrets, "group_interval: 30s", "group_interval: 1s").Replace(string(recipe))
	p := rig.New(t, 1)
	service := startNotifying(p, "EXTERNAL_URL=https://lintel.example",
		"ALERTMANAGER_URLS="+startAlertmanager(t, fmt.Sprintf("global: {pagerduty_url: %q}\n%s", pagerDuty.URL, config)))

	m := message.Incident{ID: "rising", Title: "trouble at <!channel>", SeriesCount: 1, Series: []message.IncidentSeries{{Series: "<!here>", Direction: "absent"}}}
	expect := func(n int, title string) {
		if got := slack.await(service, n).Attachments[0]; got.Title != title+" trouble at &lt;!channel&gt;" || got.Text != "&lt;!here&gt; has stopped" {
			t.Errorf("Slack's message %d is %+v", n, got)
		}
	}
	m.Revision, m.Status, m.Severity = 1, message.StatusOpen, message.Warning
	announce(t, p, 0, m)
	expect(1, "[warning]")
	pagerDuty.await(service, 1)
	m.Revision, m.Severity = 2, message.Critical // which is no second page
	announce(t, p, 0, m)
	m.Revision, m.Status = 3, message.StatusResolved
	announce(t, p, 0, m)
	expect(2, "[resolved]")
	pagerDuty.await(service, 2)
	const link = "https://lintel.example/#incident=rising"
	if got := pagerDuty.all(); len(got) != 2 || got[0] != (pagerEvent{"trigger", link}) || got[1].Action != "resolve" {
		t.Errorf("PagerDuty got %+v", got)
	}
}

func TestThePrometheusRules(t *testing.T) {
	t.Parallel()
	run(t, "promtool", "test", "rules", example("prometheus", "notifications_test.yml"))
	rules, err := os.ReadFile(example("prometheus", "notifications.yml"))
	rig.Must(t, err)
	// promtool cannot tell that a metric does not exist.
	_, metrics := startNotifying(rig.New(t, 1), "WEBHOOK_URL="+newInbox[any](t).URL).Get("/metrics")
	for _, name := range regexp.MustCompile(`\blintel_[a-z_]+`).FindAllString(string(rules), -1) {
		rig.Mentions(t, metrics, "# TYPE "+name+" ")
	}
}
