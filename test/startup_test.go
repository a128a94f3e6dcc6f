package test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestMissingTopicsAreCreated(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 0)
	p.Start("PARTITIONS=3").AwaitPartitions(3)
	for _, topic := range []string{p.Input, p.Predictions, p.Anomalies, p.DeadLetter, p.Checkpoints} {
		if got := len(p.Ends(topic)); got != 3 {
			t.Errorf("%s has %d partitions, want 3", topic, got)
		}
	}
	described, err := p.Cluster.Admin.DescribeTopicConfigs(t.Context(), p.Checkpoints)
	rig.Must(t, err)
	policy := ""
	for _, config := range described[0].Configs {
		if config.Key == "cleanup.policy" {
			policy = config.MaybeValue()
		}
	}
	if policy != "compact" {
		t.Errorf("the checkpoint topic's cleanup.policy is %q, want compact", policy)
	}
}

func TestPredictionsCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 1)
	p.Series = 3
	want := p.Replay(p.Send(600)).Count("anomalies")
	service := p.Start("PREDICTIONS_TOPIC=")
	p.CatchUp()
	service.Stop()
	if got := len(p.Read(p.Anomalies)); got != want || got == 0 {
		t.Errorf("%d events, want %d and some", got, want)
	}
	topics, err := p.Cluster.Admin.ListTopics(t.Context())
	rig.Must(t, err)
	if topics.Has("lintel.predictions") {
		t.Error("the default predictions topic was created")
	}
}

func TestUnfitCheckpointTopicIsRefused(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		partitions    int
		policy, cause string
	}{
		"not compacted":      {3, "delete", "cleanup.policy"},
		"compacted, expires": {3, "compact,delete", "cleanup.policy"},
		"too few partitions": {2, "compact", "partitions"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := rig.New(t, 3)
			rig.Must(t, p.Cluster.CreateTopic(p.Checkpoints, test.partitions, map[string]string{"cleanup.policy": test.policy}))
			p.Start().Fails(p.Checkpoints, test.cause)
			p.Command("check").Fails(p.Checkpoints, test.cause)
		})
	}
}

func TestWrongSettingIsNamed(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 1)
	for _, setting := range []string{"COMMIT_INTERVAL=soon", "START=middle", "ALERTS=loud", "MODEL=missing.json", "WORKERS=-1"} {
		name, _, _ := strings.Cut(setting, "=")
		service := p.Start(setting)
		service.Fails("LINTEL_" + name)
		if lines := strings.Count(service.Log(), "\n"); lines != 1 {
			t.Errorf("%s gave %d lines, want one message:\n%s", setting, lines, service.Log())
		}
	}
}

func TestUnreachableBrokerIsNamed(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 1)
	service, proxy := p.StartProxied(func(kmsg.Request) kafkatest.Verdict { return kafkatest.Cut })
	p.Set("BROKERS=" + proxy.Addrs[0])
	for _, process := range []*rig.Process{service, p.Command("check")} {
		process.Fails("cannot connect", proxy.Addrs[0], "hung up")
	}
}

func TestHealthAndMetrics(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	span := p.Send(600)
	want := p.Replay(span)
	service := p.Start()
	service.AwaitPartitions(2)
	p.CatchUp()

	if status, body := service.Get("/healthz"); status != http.StatusOK {
		t.Errorf("/healthz: %d %s", status, body)
	}
	service.AwaitMetric(float64(span.To*p.Series), "lintel_points_total")
	service.AwaitMetric(float64(want.Count("predictions")), "lintel_points_total", `outcome="predicted"`)
	service.AwaitMetric(float64(want.Count("anomalies")), "lintel_events_total")
	service.AwaitMetric(float64(p.Series), "lintel_series")
	service.AwaitMetric(0, "lintel_lag_records")
	service.AwaitMetric(1, "lintel_restore_progress_ratio", `partition="1"`)
	if age := service.Metric("lintel_checkpoint_age_seconds", `partition="1"`); age < 0 {
		t.Error("no checkpoint age for partition 1")
	}

	rig.Launch(t, p.Binary, slices.Concat(p.Settings, []string{"HTTP_ADDR=" + service.HTTPAddr}), "health").Succeeds()
}
