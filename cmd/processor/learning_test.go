package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/test/rig"
)

func TestReplayOfPrometheusShowsTheLastWeek(t *testing.T) {
	const step, day = 15 * time.Minute, 24 * time.Hour
	server, end, random := rig.StartPrometheus(t, "", "--query.max-samples=500"), time.Now().Truncate(step), rand.New(rand.NewPCG(1, 2))
	var history []metric.Sample
	rows := "series,time,value\n"
	for age := 20 * day; age >= 0; age -= step {
		for host := range 4 {
			value := 100 + 20*math.Sin(2*math.Pi*float64(age)/float64(day)) + random.NormFloat64()
			if (age/time.Hour == 10*24 || age/time.Hour == 3*24) && host < 3 {
				value += 200
			}
			if at := end.Add(-age); host < 3 || age > day {
				history = append(history, metric.Sample{Series: fmt.Appendf(nil, "load_%d", host), Time: at.UnixNano(), Value: value})
				rows += fmt.Sprintf("load_%d,%d,%v\n", host, at.Unix(), value)
			}
		}
	}
	server.Write(history)
	rules, report := filepath.Join(t.TempDir(), "rules.yaml"), filepath.Join(t.TempDir(), "report.html")
	rig.Must(t, os.WriteFile(rules, []byte("- {match: 'load_*', absent_after: 1h}"), 0o600))
	t.Setenv("LINTEL_RULES", rules)
	replay := func(args ...string) string {
		status, stdout, stderr := processor(t, "", append([]string{"replay", "--prometheus", server.URL, "--match", `{__name__=~"load.*"}`, "--output", "incidents"}, args...)...)
		if status != 0 || strings.Contains(stderr, "cannot fire") {
			t.Fatalf("status %d: %s", status, stderr)
		}
		return stdout
	}
	daysAgo := func(lines string) (days string) {
		for line := range strings.Lines(lines) {
			var m message.Incident
			if rig.Must(t, json.Unmarshal([]byte(line), &m)); m.Revision == 1 {
				days += fmt.Sprint(int(end.Sub(m.Started).Round(day)/day), " ")
			}
		}
		return days
	}
	all := replay("--show-since", "21d")
	if _, fromFile, _ := processor(t, rows, "replay", "--output", "incidents", "-"); all != fromFile || daysAgo(all) != "10 3 1 " {
		t.Errorf("incidents began %s days ago. From Prometheus:\n%s\nFrom a file:\n%s", daysAgo(all), all, fromFile)
	}
	if week := replay("--report", report); daysAgo(week) != "3 1 " || !strings.HasSuffix(all, week) {
		t.Errorf("the last week has:\n%s", week)
	}
	if page, err := os.ReadFile(report); err != nil || !strings.Contains(string(page), "load_3") || strings.Contains(string(page), server.URL) {
		t.Errorf("the report lacks a series, or names the server: %v", err)
	}
}

func TestAnIncidentThatOutlastsTheLearningIsShown(t *testing.T) {
	l := &learning{until: time.Unix(100, 0).UnixNano(), open: map[string]message.Incident{}}
	at := func(second int64, id, status string) message.Incident {
		return message.Incident{ID: id, Time: time.Unix(second, 0), Status: status}
	}
	got := l.shown([]message.Incident{at(1, "over", ""), at(2, "long", ""), at(3, "over", message.StatusResolved), at(4, "long", "")}, false)
	if got = append(got, l.shown(nil, true)...); len(got) != 1 || got[0].Time.Unix() != 4 {
		t.Errorf("got %v", got)
	}
}
