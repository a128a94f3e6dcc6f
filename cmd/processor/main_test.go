package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"lintel/internal/config"
	"lintel/internal/lintel"
	"lintel/internal/lintel/reference"
	"lintel/internal/message"
)

func processor(t *testing.T, stdin string, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, log bytes.Buffer
	status = Run(t.Context(), args, strings.NewReader(stdin), &out, &log)
	return status, out.String(), log.String()
}

func TestReplayAgreesWithTheReferenceCases(t *testing.T) {
	for _, name := range reference.Lintel {
		t.Run(name, func(t *testing.T) {
			c := reference.Load(t, name)
			t.Setenv("LINTEL_MODEL", c.ModelPath)
			status, stdout, stderr := processor(t, "", "replay", strings.TrimSuffix(c.ModelPath, ".json")+".csv", "--output", "predictions")
			lines, rows := strings.Split(strings.TrimSpace(stdout), "\n"), c.Rows[c.Model.PrimedWith:]
			if status != 0 || len(lines) != len(rows) {
				t.Fatalf("status %d, %d lines for %d rows: %s", status, len(lines), len(rows), stderr)
			}
			for i, row := range rows {
				var p message.Prediction
				if err := json.Unmarshal([]byte(lines[i]), &p); err != nil || p.Series != name || p.Time.UnixNano() != row.Time || p.Value != row.Value {
					t.Fatalf("row %d: %s: %v", i, lines[i], err)
				}
				got := lintel.Step{Gaussian: lintel.Gaussian{Mean: p.Mean, Variance: p.Stddev * p.Stddev}, Outlier: p.Outlier, Changepoint: p.Changepoint}
				row.Check(t, got, row.Weights) // predictions carry no weights
			}
		})
	}
}

func TestReplayNamesOddPointsAndGoesOn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "odd.csv")
	if err := os.WriteFile(path, []byte("time,value\n100,1\n160,2\n160,2\n160,3\n130,4\n220,NaN\n280,oops\n340,5\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	status, _, stderr := processor(t, "", "replay", path)
	for _, want := range []string{"odd.csv:4: duplicate", "odd.csv:6: late", "odd.csv:7: missing", "odd.csv:8: unreadable", "4 warming up", "finish its warm-up", "25% of the input was lost"} {
		if status != 0 || !strings.Contains(stderr, want) {
			t.Errorf("status %d, and no %q in:\n%s", status, want, stderr)
		}
	}
}

func TestNamesCannotControlTheTerminal(t *testing.T) {
	point := `{"series":"a\u001b[2J\u009b\u202e","ts":5,"value":1}` + "\n"
	_, _, stderr := processor(t, point+point, "replay", "-")
	if strings.ContainsAny(stderr, "\x1b\u009b\u202e") || !strings.Contains(stderr, `[2J\u009b\u202e`) {
		t.Errorf("got %q", stderr)
	}
	var shown bytes.Buffer
	p := &printer{out: &shown, kind: "anomalies", table: true}
	p.row(&shown, []byte(`{"series":"a\u001b]0;x\u0007","reason":"\r"}`))
	if _, err := (controlEscaper{&shown}).Write([]byte("\"\u009b\"")); err != nil || strings.ContainsAny(shown.String(), "\x1b\a\r\u009b") || !strings.Contains(shown.String(), `a\x1b]0;x\a`) {
		t.Errorf("got %q, %v", shown.String(), err)
	}
}

func TestMistakesGetOneClearLine(t *testing.T) {
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"serve", 2, `unknown command "serve"`},
		{"replay", 2, "name at least one file"},
		{"replay --outptu x -", 2, "-outptu"},
		{"replay --output all -", 2, "anomalies, incidents or predictions"},
		{"replay missing.csv", 1, "missing.csv: no such file"},
		{"replay -", 1, "stdin"},
		{"tail events", 2, "incidents, anomalies, predictions or dead-letter"},
		{"version now", 2, `unexpected argument "now"`},
		{"dev --listen nonsense", 2, "loopback"},
	} {
		status, stdout, stderr := processor(t, "", strings.Fields(c.args)...)
		if status != c.status || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: status %d, %q, %q", c.args, status, stdout, stderr)
		}
	}
}

func TestHelp(t *testing.T) {
	_, help, _ := processor(t, "", "--help")
	for _, s := range config.Settings() {
		if _, row, _ := strings.Cut(help, "  "+s.Name+" "); !strings.HasPrefix(strings.TrimSpace(row), s.Default) {
			t.Errorf("the help lacks %s with its default %s", s.Name, s.Default)
		}
	}
	for _, c := range commands {
		if status, own, _ := processor(t, "", c.name, "--help"); status != 0 || !strings.Contains(own, c.usage()) || !strings.Contains(help, c.usage()) {
			t.Errorf("%s: status %d, %q", c.name, status, own)
		}
	}
	if !strings.Contains(help, "processor check [--notify]") {
		t.Error("the help does not say how to send a test alert")
	}
}

func TestTheReadmesSampleShowsASpikeAndAShift(t *testing.T) {
	_, stdout, stderr := processor(t, "", "replay", "../../examples/latency.csv")
	got := ""
	for line := range strings.Lines(stdout) {
		var event message.Anomaly
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			t.Fatal(err)
		}
		got += event.Type + event.Since.Format(" Mon 15:04; ")
	}
	if want := "outlier Fri 14:20; outlier Sun 05:00; changepoint Sun 05:00; "; got != want {
		t.Errorf("got %q, want %q\n%s", got, want, stderr)
	}
}
