package main

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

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
	rows   [][]float64 // NaN for an empty cell
	pages  []float64   // their times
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
		for i, value := range r.rows[r.index] {
			samples = append(samples, metric.Sample{Series: r.series[i], Time: r.times[r.index] * int64(time.Second), Value: value})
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
	text, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("%s is not a labelled fleet: %w", dir, err)
	}
	if err := json.Unmarshal(text, &systems); err != nil {
		return nil, fmt.Errorf("%s must map each system to its scored_from and incidents: %w", path, err)
	}
	if len(systems) == 0 {
		return nil, fmt.Errorf("%s names no system", path)
	}
	for _, name := range slices.Sorted(maps.Keys(systems)) {
		if systems[name] == nil {
			return nil, fmt.Errorf("%s: system %s is null", path, name)
		}
		file := filepath.Join(dir, "data", name+".csv")
		if err := systems[name].read(name, file); err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
	}
	return systems, nil
}

// readText returns a file without its byte order mark. If there is none of that name, a gzipped one will do.
func readText(path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		packed, missing := os.ReadFile(path + ".gz")
		if missing != nil {
			return nil, err
		}
		var unpacked io.Reader
		if unpacked, err = gzip.NewReader(bytes.NewReader(packed)); err == nil {
			text, err = io.ReadAll(unpacked)
		}
	}
	return bytes.TrimPrefix(text, []byte("\ufeff")), err
}

func (s *system) read(name, path string) error {
	text, err := readText(path)
	if err != nil {
		return err
	}
	table, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		return err
	}
	if len(table) < 3 || len(table[0]) < 2 {
		return errors.New("it needs a header and two rows, with a time and then the metrics, separated by commas")
	}
	var identity metric.Builder
	identity.Add([]byte(systemLabel), []byte(name))
	for _, column := range table[0][1:] {
		s.series = append(s.series, identity.Append(nil, []byte(column)))
	}
	for i, cells := range table[1:] {
		t, err := strconv.ParseInt(cells[0], 10, 34)
		if err != nil || i > 0 && t <= s.times[i-1] {
			return fmt.Errorf("row %d: the time %q must be in Unix seconds, and later than the one before", i+1, cells[0])
		}
		row := make([]float64, len(s.series))
		for k, cell := range cells[1:] {
			if row[k], err = strconv.ParseFloat(cmp.Or(cell, "NaN"), 64); err != nil {
				return fmt.Errorf("row %d: %q is not a number", i+1, cell)
			}
		}
		s.times, s.rows = append(s.times, t), append(s.rows, row)
	}
	return nil
}
