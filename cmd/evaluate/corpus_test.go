package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"lintel/internal/metric"
	"lintel/internal/series"
)

func TestAlertScores(t *testing.T) {
	windows := []window{{10, 20}, {200, 299}, {500, 509}, {800, 819}}
	for name, c := range map[string]struct {
		alerts []int
		want   alertScores
	}{
		"silence": {nil, alertScores{Events: 3}},
		// The window that is not scored still counts in what NAB holds possible.
		"prompt":    {[]int{15, 200, 200, 250, 500, 800}, alertScores{85.7, 85.7, 90, 3, 3, 0, 0, 1}},
		"imperfect": {[]int{160, 250, 498, 514, 600, 825, 990}, alertScores{17.9, 9.2, 22.5, 3, 2, 4, 47.06, 0.444}},
	} {
		var tally alertTally
		if tally.add(1000, windows, c.alerts); tally.scores() != c.want {
			t.Errorf("%s: got %+v, want %+v", name, tally.scores(), c.want)
		}
	}
}

// writeCorpus makes a corpus of one series, with spikes at 1700030000 and 1700048000.
func writeCorpus(t *testing.T, labels string) string {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 1))
	rows := []byte("timestamp,value\n")
	for i := range 1000 {
		value := 10 + rng.NormFloat64()
		if i == 500 || i == 800 {
			value = 50
		}
		rows = fmt.Appendf(rows, "%d,%g\n", 1_700_000_000+60*i, value)
	}
	dir := t.TempDir()
	for name, content := range map[string][]byte{"data/a.csv": rows, "labels/combined_windows.json": []byte(labels)} {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestCorpusCommand(t *testing.T) {
	dir := writeCorpus(t, `{"a.csv": [["2023-11-15 06:33:20.000000", 1700030060]]}`)
	var stdout, stderr bytes.Buffer
	var got corpusReport
	if run([]string{"corpus", dir, "--json"}, &stdout, &stderr) != 0 || json.Unmarshal(stdout.Bytes(), &got) != nil {
		t.Fatal(&stdout, &stderr)
	}
	if got.Found != 1 || got.False != 1 || len(got.Forecasts) != 4 || got.Forecasts[0].MAE > 0.8 || got.Forecasts[lastValue].MAE != 1 {
		t.Errorf("%+v", got)
	}

	t.Setenv("LINTEL_ALERTS", "raw")
	stdout.Reset()
	if run([]string{"corpus", dir}, &stdout, &stderr) != 0 || !strings.Contains(stdout.String(), "1 of 1") || strings.Contains(stdout.String(), "0.667") {
		t.Errorf("raw alerts: %s%s", &stdout, &stderr)
	}
}

func TestCorpusErrors(t *testing.T) {
	for labels, want := range map[string]string{
		`[]`:                                    "must map file names",
		`{}`:                                    "names no file",
		`{"b.csv": []}`:                         "b.csv",
		`{"a.csv": [[1700030000]]}`:             "needs a start and an end",
		`{"a.csv": [[1700030000, 1700030001]]}`: "no row has the time 1700030001",
		`{"a.csv": [[1700030060, 1700030000]]}`: "ends before it starts",
	} {
		if _, err := evaluateCorpus(writeCorpus(t, labels), false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", labels, err, want)
		}
	}
}

func TestDayAheadOnAWaveWithNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var s labelled
	for i := range 30 * 48 {
		value := 100 + 30*math.Sin(2*math.Pi*float64(i)/48) + rng.NormFloat64()
		s.samples = append(s.samples, metric.Sample{Time: int64(i) * oneDay / 48, Value: value})
	}
	var tally aheadTally
	tally.add(&s, series.Config{})
	// Repeating a day has the noise twice, so the best possible error is 1/√2 of its.
	if got := tally.scores(); got.Origins != 76 || got.Error < 0.68 || got.Error > 0.85 || got.Within80 < 0.75 || got.Within80 > 0.88 {
		t.Errorf("%+v", got)
	}
}
