package config

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestDefaults(t *testing.T) {
	t.Setenv("GROUP", "not ours")
	c, err := Load()
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintln(c.Brokers, c.Group, c.InputTopic, c.PredictionsTopic, c.AnomaliesTopic, c.DeadLetterTopic, c.CheckpointTopic, c.Start,
		c.CommitInterval, c.CheckpointInterval, c.SessionTimeout, c.Model, c.Alerts, c.Format, c.Rekey, c.MaxSeries, c.SeriesTTL, c.HTTPAddr)
	want := "[localhost:9092] lintel metrics lintel.predictions lintel.anomalies lintel.dead-letter lintel.checkpoints earliest " +
		"100ms 5m0s..6h0m0s 30s auto calibrated auto false 1000000 720h0m0s 127.0.0.1:8080\n"
	if got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestSettingsAsPeopleWriteThem(t *testing.T) {
	for name, value := range map[string]string{
		"BROKERS": "a:1, b:2,", "GROUP": "g", "PREDICTIONS_TOPIC": "", "HTTP_ADDR": "", "SERIES_TTL": "1d12h", "COMMIT_INTERVAL": "1.5s", "START": "Latest",
	} {
		t.Setenv("LINTEL_"+name, value)
	}
	c, err := Load()
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(c.Brokers, []string{"a:1", "b:2"}) || c.CheckpointTopic != "g.checkpoints" || c.PredictionsTopic != "" || c.HTTPAddr != "" ||
		c.SeriesTTL.Duration != 36*time.Hour || c.CommitInterval.Duration != 1500*time.Millisecond || c.Start != "latest" {
		t.Errorf("got %+v", c)
	}
}

func TestTheCheckpointIntervalIsOneDurationOrARange(t *testing.T) {
	for text, want := range map[string]string{"90s": "1m30s", "1m..1d": "1m0s..24h0m0s", "5m...6h": "", "5m..": "", "5m-6h": "", "6h..5m": "", "0": ""} {
		t.Setenv("LINTEL_CHECKPOINT_INTERVAL", text)
		if c, err := Load(); want == "" && (err == nil || !strings.Contains(err.Error(), "range")) || want != "" && (err != nil || c.CheckpointInterval.String() != want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestMisspeltSettingsAreFound(t *testing.T) {
	for _, name := range []string{"LINTEL_BROKER", "LINTEL_GROUP", "LINTEL_SERVICE_HOST"} {
		t.Setenv(name, "x")
	}
	if got := Unknown(); !slices.Equal(got, []string{"LINTEL_BROKER"}) {
		t.Errorf("got %q", got)
	}
}

func TestEverySettingIsDocumentedWithItsDefault(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range Settings() {
		if row := "| " + s.Name + " | " + s.Default + " |"; !strings.Contains(strings.ReplaceAll(string(page), "`", ""), row) {
			t.Errorf("the page lacks %q", row)
		}
	}
}

func TestAnUnusableDefaultNameOnlyTurnsRequestsOff(t *testing.T) {
	t.Setenv("LINTEL_INPUT_TOPIC", "lintel.requests")
	if c, err := Load(); err != nil || c.RequestsTopic != "" || c.NoRequests == nil || c.IncidentsTopic == "" {
		t.Errorf("got %+v, %v", c, err)
	}
	t.Setenv("LINTEL_REQUESTS_TOPIC", "lintel.requests")
	if _, err := Load(); err == nil || !strings.Contains(err.Error(), "LINTEL_REQUESTS_TOPIC") {
		t.Errorf("a name that was chosen gives %v", err)
	}
}
