package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestPageScores(t *testing.T) {
	s := &system{series: make([][]byte, 10), times: []int64{0, 60, 120, 86400}}
	s.Incidents = []struct{ Start, End float64 }{{600, 660}, {6000, 6000}, {9000, 9600}}
	s.pages = []float64{479, 480, 900, 6300, 6301} // too early, found, again, found, too late
	want := fleetScores{Incidents: 3, Found: 2, Pages: 5, FalsePages: 2, FalseRate: 200, MedianDelay: 1.5, F1: 0.571}
	if got := tallyPages(map[string]*system{"a": s}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// writeFleet makes two systems of two metrics. Both stop for ten minutes, and only that of the first is labelled.
func writeFleet(t *testing.T, spoil func(string) string) string {
	t.Helper()
	random, dir := rand.New(rand.NewPCG(1, 1)), t.TempDir()
	files := map[string]string{"labels.json": `{"a":{"scored_from":1700012000,"incidents":[{"start":1700030000,"end":1700030600}]},"b":{"scored_from":1700012000}}`}
	for name, stops := range map[string]int{"a": 500, "b": 800} {
		rows := []byte("timestamp,in,out\n")
		for i := range 1000 {
			in, out := 100+random.NormFloat64(), 50+random.NormFloat64()
			if i >= stops && i < stops+10 {
				in, out = 0, 0
			}
			rows = fmt.Appendf(rows, "%d,%g,%g\n", 1_700_000_000+60*i, in, out)
		}
		files["data/"+name+".csv"] = string(rows)
	}
	if err := os.Mkdir(filepath.Join(dir, "data"), 0o755); err != nil {
		t.Fatal(err)
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(spoil(text)), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func runFleetInto(t *testing.T, result any, args ...string) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if status := run(append([]string{"fleet"}, args...), &stdout, &stderr); status != 0 || json.Unmarshal(stdout.Bytes(), result) != nil {
		t.Fatalf("status %d: %s%s", status, &stdout, &stderr)
	}
}

func TestLabelledFleet(t *testing.T) {
	var got fleetScores
	runFleetInto(t, &got, writeFleet(t, func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") }))
	if got.Found != 1 || got.FalsePages != 1 || got.MedianDelay != 0 {
		t.Errorf("%+v", got)
	}
}

func TestHealthyFleet(t *testing.T) {
	var got healthyScores
	runFleetInto(t, &got, "--healthy", "200", "--days", "4")
	if len(got.Pages) != 4 || got.Events[3] == 0 || got.Pages[3] > 0 {
		t.Errorf("%+v", got)
	}
}

func TestFleetRefusesBadInput(t *testing.T) {
	spoiled := func(old, text string) string {
		return writeFleet(t, func(s string) string { return strings.Replace(s, old, text, 1) })
	}
	for want, args := range map[string][]string{
		"give either":             {},
		"--step from":             {"--healthy", "4", "--step", "0s"},
		"is not a labelled fleet": {t.TempDir()},
		"c.csv":                   {spoiled(`"b"`, `"c"`)},
		"a.csv:3":                 {spoiled("1700000060", "yesterday")},
		"a.csv:4":                 {spoiled("1700000120,", "1700000120,x")},
	} {
		var stdout, stderr bytes.Buffer
		if status := run(append([]string{"fleet"}, args...), &stdout, &stderr); status != 1 || !strings.Contains(stderr.String(), want) {
			t.Errorf("want %q; status %d: %s", want, status, &stderr)
		}
	}
}
