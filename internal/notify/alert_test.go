package notify

import (
	"maps"
	"net/url"
	"reflect"
	"testing"
	"time"

	"lintel/internal/message"
)

func TestAnAlert(t *testing.T) {
	now := time.Date(2025, 1, 6, 12, 0, 0, 0, time.UTC)
	n := notice{first: level{warning, map[string]string{"zone": "b"}}, Incident: message.Incident{
		ID: "a b", Status: resolved, Resolution: message.Recovered, Score: 0.987, Title: "latency up", SeriesCount: 200,
		Started: now.Add(time.Hour), Ended: now.Add(2 * time.Hour), // the producers' clock is fast
		Series: []message.IncidentSeries{{Series: `latency{host="<b>"}`, Direction: "up", Value: 371.25, Expected: 120}, {Series: "jobs", Direction: "absent"}},
	}}
	want := []alert{{
		Labels: map[string]string{"alertname": "LintelIncident", "incident": "a b", "severity": "warning", "zone": "b"},
		Annotations: map[string]string{
			"severity": n.Severity.String(), "summary": "latency up", "series_count": "200", "score": "0.99", "resolution": "recovered", "ended": "2025-01-06T14:00:00Z",
			"description": "latency{host=\"<b>\"} is up: 371.25, expected 120\njobs has stopped\nand 198 more",
		},
		StartsAt: now, EndsAt: now, GeneratorURL: "https://lintel.example/#incident=a+b",
	}}
	if got := ([]alert{alertOf(n, &Options{ExternalURL: "https://lintel.example"}, now, now)}); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestLabelsGetNamesThatAlertmanagerTakes(t *testing.T) {
	labels := map[string]string{"alertname": "LintelIncident", "severity": "warning"}
	addLabels(labels, map[string]string{
		"severity": "low", "exported_severity": "theirs", "alertname": "x", "k8s.pod": "dotted", "k8s-pod": "dashed", "k8s_pod": "plain",
		"5xx": "digit", "région": "ünïcode\n\"text\"", "": "nameless", "empty": "",
	})
	want := map[string]string{
		"alertname": "LintelIncident", "severity": "warning", "exported_alertname": "x", "exported_severity": "theirs", "exported_exported_severity": "low",
		"k8s_pod": "plain", "exported_k8s_pod": "dashed", "exported_exported_k8s_pod": "dotted", "_5xx": "digit", "r_gion": "ünïcode\n\"text\"", "_": "nameless",
	}
	if !maps.Equal(labels, want) {
		t.Errorf("got  %q\nwant %q", labels, want)
	}
}

func TestAnAlertmanagersAddress(t *testing.T) {
	for given, want := range map[string]string{
		"http://am:9093": "http://am:9093/api/v2/alerts", "http://am/api/v2/alerts/": "http://am/api/v2/alerts",
		"https://u:p@am/prefix/?tenant=a": "https://u:p@am/prefix/api/v2/alerts?tenant=a",
	} {
		if base, _ := url.Parse(given); alertsURL(base).String() != want {
			t.Errorf("%s became %s, want %s", given, alertsURL(base), want)
		}
	}
}
