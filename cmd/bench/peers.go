package main

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"lintel/internal/input/files"
	"lintel/internal/metric"
	"lintel/internal/series"
)

// A peer reads one series a line, as values with spaces between them. For each detector
// it prints a name, a tab and the CPU time of a point in nanoseconds.
//
//go:embed peers/Forest.java peers/pom.xml peers/river_peer.py peers/requirements.txt
var peerFiles embed.FS

func (b *bench) peers() error {
	corpus, err := b.readNAB()
	if err != nil {
		return err
	}
	var values []byte
	points := 0
	for _, samples := range corpus {
		for _, s := range samples {
			values = append(strconv.AppendFloat(values, s.Value, 'g', -1, 64), ' ')
		}
		values, points = append(values, '\n'), points+len(samples)
	}
	var costs []float64
	for range 5 {
		costs = append(costs, nanosEach(cpuTime(func() { runDetector(corpus) }), points))
	}
	ours := median(costs)
	b.report(fmt.Sprintf("Lintel, on %d points of %d series", points, len(corpus)), "%.0f ns", ours)

	if err := os.CopyFS(b.dir, peerFiles); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	forest := b.runPeer(string(values), ours, 250,
		b.command(nil, "mvn", "--batch-mode", "--quiet", "-DoutputDirectory=jars", "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"),
		b.command(nil, "java", "-cp", "jars/*", "Forest.java"))
	river := b.runPeer(string(values), ours, 0,
		b.command(nil, "python3", "-m", "venv", "venv"),
		b.command(nil, "venv/bin/pip", "install", "--quiet", "--requirement", "requirements.txt"),
		b.command(nil, "venv/bin/python", "river_peer.py"))
	return errors.Join(forest, river)
}

// runPeer runs the steps, of which the last is the peer, and holds it against the target if there is one.
func (b *bench) runPeer(values string, ours, target float64, steps ...*exec.Cmd) (err error) {
	steps[len(steps)-1].Stdin = strings.NewReader(values)
	var text string
	for _, step := range steps {
		step.Dir = filepath.Join(b.dir, "peers")
		if text, err = output(step); err != nil {
			return err
		}
	}
	for line := range strings.Lines(text) {
		name, figure, _ := strings.Cut(strings.TrimSpace(line), "\t")
		cost, err := strconv.ParseFloat(figure, 64)
		if err != nil {
			return fmt.Errorf("a peer printed %q", line)
		}
		judged := ""
		if target > 0 {
			judged = atLeast(cost/ours, target)
		}
		b.report(name, "%.2f µs, or %.1f times as much %s", cost/1e3, cost/ours, judged)
	}
	return nil
}

// runDetector runs the default model and alerts over each series from its first point.
func runDetector(corpus [][]metric.Sample) {
	var config series.Config
	var result series.Result
	for _, samples := range corpus {
		var s series.Series
		for i := range samples {
			s.Observe(&config, samples[i].Time, samples[i].Value, metric.Gauge, &result)
		}
	}
}

func (b *bench) readNAB() (corpus [][]metric.Sample, err error) {
	paths, _ := filepath.Glob(filepath.Join(b.data, "data", "nab", "data", "*", "*.csv"))
	if b.data == "" || len(paths) == 0 {
		return nil, errors.New("--data or LINTEL_TEST_DATA must name a folder with the Numenta Anomaly Benchmark in data/nab")
	}
	for _, path := range paths[:max(b.size(len(paths)), 1)] {
		samples, err := readRising(path)
		if err != nil {
			return nil, err
		}
		corpus = append(corpus, samples)
	}
	return corpus, nil
}

// readRising leaves out points that repeat or rewind the time. Lintel would skip some for free, and the peers would not.
func readRising(path string) (samples []metric.Sample, err error) {
	reader, err := files.Open(path, nil, files.Options{})
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	var batch files.Batch
	for {
		if err := reader.Read(&batch); errors.Is(err, io.EOF) {
			return samples, nil
		} else if err != nil {
			return nil, err
		}
		for _, s := range batch.Samples {
			if len(samples) == 0 || s.Time > samples[len(samples)-1].Time {
				samples = append(samples, metric.Sample{Time: s.Time, Value: s.Value})
			}
		}
	}
}
