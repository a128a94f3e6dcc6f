package main

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"lintel/internal/config"
)

func TestIncidentsAsATable(t *testing.T) {
	p := &printer{kind: "incidents", table: true}
	shown := bytes.NewBufferString(p.heading())
	const fields = `{"id":"0123456789abcdef","started":"2026-03-01T12:00:00Z","title":"cpu up\u001b[2J",`
	for _, value := range []string{
		fields + `"revision":1,"status":"open","severity":"info","ts":"2026-03-01T12:01:00Z"}`,
		fields + `"revision":2,"status":"open","severity":"critical","ts":"2026-03-01T12:02:00Z"}`,
		fields + `"revision":3,"status":"resolved","severity":"critical","ts":"2026-03-01T14:15:00Z","ended":"2026-03-01T14:10:00Z","resolution":"new_normal"}`,
		`{"from":"someone else"}`,
	} {
		p.line(shown, []byte(value))
	}
	want := `TIME (UTC)           ID        STATUS    SEVERITY  INCIDENT
2026-03-01 12:01:00  01234567  opened    info      cpu up\x1b[2J
2026-03-01 12:02:00  01234567  updated   critical  cpu up\x1b[2J
2026-03-01 14:15:00  01234567  resolved  critical  cpu up\x1b[2J (new normal after 2h10m)
{"from":"someone else"}
`
	if shown.String() != want {
		t.Errorf("got\n%swant\n%s", shown, want)
	}
}

func TestDevShowsPeopleIncidentsAndProgramsAnomalies(t *testing.T) {
	c := &call{stdout: new(bytes.Buffer), stderr: new(bytes.Buffer)}
	for _, want := range []struct {
		topic      string
		onTerminal bool
		printed    string
	}{
		{"incidents", true, "incidents table stdout"},
		{"incidents", false, "incidents table stderr anomalies JSON stdout"},
		{"", true, "anomalies table stdout"},
		{"", false, "anomalies JSON stdout"},
	} {
		var got []string
		for _, p := range devPrinters(c, &config.Config{IncidentsTopic: want.topic}, want.onTerminal) {
			got = append(got, p.kind, map[bool]string{true: "table", false: "JSON"}[p.table], map[io.Writer]string{c.stdout: "stdout", c.stderr: "stderr"}[p.out])
		}
		if strings.Join(got, " ") != want.printed {
			t.Errorf("got %q, want %+v", got, want)
		}
	}
}

func TestTailSaysThatIncidentsAreOff(t *testing.T) {
	t.Setenv("LINTEL_INCIDENTS_TOPIC", "")
	if status, _, stderr := processor(t, "", "tail", "incidents"); status != 1 || !strings.Contains(stderr, "LINTEL_INCIDENTS_TOPIC is empty") {
		t.Errorf("status %d: %s", status, stderr)
	}
}
