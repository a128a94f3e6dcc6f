package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"lintel/internal/input/files"
	"lintel/internal/message"
	"lintel/internal/metric"
)

// A page counts for a labelled incident from so many steps before it to so many after.
const earlySteps, lateSteps = 2, 5

// systemLabel tells the series of one system from those of the others.
const systemLabel = "system"

// system is one machine or service of a labelled fleet. Its times are Unix seconds.
type system struct {
	ScoredFrom int64 `json:"scored_from"`
	Incidents  []struct{ Start, End float64 }

	series [][]byte
	times  []int64
	rows   [][]cell
	pages  []float64 // their times
}

type cell struct {
	series int
	value  float64
}

type fleetScores struct {
	Incidents   int     `json:"incidents"`
	Found       int     `json:"found"`
	Pages       int     `json:"pages"`
	FalsePages  int     `json:"false_pages"`
	FalseRate   float64 `json:"false_per_1000_series_days"`
	MedianDelay float64 `json:"median_delay_steps"`
	F1          float64 `json:"f1"`
}

func scoreFleet(dir string, p *pager) (fleetScores, error) {
	systems, err := readFleet(dir)
	if err != nil {
		return fleetScores{}, err
	}
	type row struct {
		*system
		index int
	}
	var rows []row
	for _, name := range slices.Sorted(maps.Keys(systems)) {
		for i := range systems[name].times {
			rows = append(rows, row{systems[name], i})
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.times[a.index], b.times[b.index]) })
	var samples []metric.Sample
	for _, r := range rows {
		samples = samples[:0]
		for _, c := range r.rows[r.index] {
			samples = append(samples, metric.Sample{Series: r.series[c.series], Time: r.times[r.index] * int64(time.Second), Value: c.value})
		}
		if err := p.observe(samples); err != nil {
			return fleetScores{}, err
		}
	}
	p.end()
	for _, page := range p.pages {
		if s := systems[systemOf(page)]; s != nil && page.Time.Unix() >= s.ScoredFrom {
			s.pages = append(s.pages, float64(page.Time.Unix()))
		}
	}
	return tallyPages(systems), nil
}

// systemOf returns the system that an incident's series share, or else that of its first.
func systemOf(page message.Incident) string {
	name := page.Common[systemLabel]
	_, labels := metric.Parse(page.Series[0].Series)
	for _, l := range labels {
		if l.Name == systemLabel {
			name = cmp.Or(name, l.Value)
		}
	}
	return name
}

func tallyPages(systems map[string]*system) (f fleetScores) {
	var delays []float64
	var seriesSeconds int64
	for _, s := range systems {
		var gaps []float64
		for i := range s.times[1:] {
			gaps = append(gaps, float64(s.times[i+1]-s.times[i]))
		}
		step, justified := middle(gaps), map[int]bool{}
		for _, labelled := range s.Incidents {
			first := math.Inf(1)
			for i, t := range s.pages {
				if t >= labelled.Start-earlySteps*step && t <= labelled.End+lateSteps*step {
					first, justified[i] = min(first, t), true
				}
			}
			if !math.IsInf(first, 1) {
				delays = append(delays, (first-labelled.Start)/step)
			}
		}
		f.Incidents, f.Pages, f.FalsePages = f.Incidents+len(s.Incidents), f.Pages+len(s.pages), f.FalsePages+len(s.pages)-len(justified)
		seriesSeconds += int64(len(s.series)) * (s.times[len(s.times)-1] - s.ScoredFrom)
	}
	if f.Found = len(delays); f.Found > 0 {
		f.MedianDelay = middle(delays)
	}
	f.FalseRate = roundTo(1000*86400*float64(f.FalsePages)/float64(max(seriesSeconds, 1)), 1)
	f.F1 = roundTo(2*float64(f.Found)/float64(max(f.Incidents+f.Found+f.FalsePages, 1)), 3)
	return f
}

func readFleet(dir string) (systems map[string]*system, err error) {
	path := filepath.Join(dir, "labels.json")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s is not a labelled fleet: %w", dir, err)
	}
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &systems); err != nil {
		return nil, fmt.Errorf("%s must map each system to its scored_from and incidents: %w", path, err)
	}
	if len(systems) == 0 {
		return nil, fmt.Errorf("%s names no system", path)
	}
	for _, name := range slices.Sorted(maps.Keys(systems)) {
		if systems[name] == nil {
			return nil, fmt.Errorf("%s: system %s is null", path, name)
		}
		if err := systems[name].read(name, filepath.Join(dir, "data", name+".csv")); err != nil {
			return nil, err
		}
	}
	return systems, nil
}

// read takes in the system's file, which may be gzipped, and gives each series the system's label.
func (s *system) read(name, path string) error {
	if _, err := os.Stat(path + ".gz"); err == nil {
		path += ".gz"
	}
	r, err := files.Open(path, nil, files.Options{})
	if err != nil {
		return err
	}
	defer r.Close()
	columns := map[string]int{}
	var batch files.Batch
	for {
		if err := r.Read(&batch); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if len(batch.Problems) > 0 {
			return fmt.Errorf("%s:%d: %w", path, batch.Problems[0].Line, batch.Problems[0].Err)
		}
		for _, sample := range batch.Samples {
			column, known := columns[string(sample.Series)]
			if !known {
				var identity metric.Builder
				identity.Add([]byte(systemLabel), []byte(name))
				column, columns[string(sample.Series)] = len(s.series), len(s.series)
				s.series = append(s.series, identity.Append(nil, identity.Split(sample.Series)))
			}
			if t := sample.Time / int64(time.Second); len(s.times) == 0 || t != s.times[len(s.times)-1] {
				s.times, s.rows = append(s.times, t), append(s.rows, make([]cell, 0, len(s.series)))
			}
			s.rows[len(s.rows)-1] = append(s.rows[len(s.rows)-1], cell{column, sample.Value})
		}
	}
	if len(s.times) < 2 {
		return fmt.Errorf("%s needs at least two rows", path)
	}
	return nil
}
