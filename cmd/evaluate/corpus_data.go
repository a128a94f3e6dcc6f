package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"lintel/internal/input/files"
	"lintel/internal/input/literal"
	"lintel/internal/metric"
)

// window is a labelled anomaly, from its first row to its last.
type window struct{ first, last int }

// labelled is one series of a corpus.
type labelled struct {
	samples []metric.Sample // one for each row
	rowOf   map[int64]int   // the first row at each time
	windows []window        // in order
}

// eachLabelled reads the series of a corpus one at a time, in order of name.
func eachLabelled(dir string, zone *time.Location, visit func(*labelled) error) error {
	path := filepath.Join(dir, "labels", "combined_windows.json")
	text, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("%s is not in NAB's layout: %w", dir, err)
	}
	var labels map[string][][]json.RawMessage
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &labels); err != nil {
		return fmt.Errorf("%s must map file names to lists of [start, end]: %w", path, err)
	}
	if len(labels) == 0 {
		return fmt.Errorf("%s names no file", path)
	}
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		s, err := readRows(filepath.Join(dir, "data", name), zone)
		if err != nil {
			return err
		}
		if err := s.label(labels[name], zone); err != nil {
			return fmt.Errorf("%s: %s: %w", path, name, err)
		}
		if err := visit(s); err != nil {
			return err
		}
	}
	return nil
}

func readRows(path string, zone *time.Location) (*labelled, error) {
	r, err := files.Open(path, nil, files.Options{Location: zone})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	s := &labelled{rowOf: map[int64]int{}}
	name := []byte("series") // the detector must not know the file's
	var identity []byte
	var batch files.Batch
	for {
		if err := r.Read(&batch); errors.Is(err, io.EOF) {
			return s, nil
		} else if err != nil {
			return nil, err
		}
		if len(batch.Problems) > 0 {
			return nil, fmt.Errorf("%s:%d: %w", path, batch.Problems[0].Line, batch.Problems[0].Err)
		}
		for _, sample := range batch.Samples {
			if identity == nil {
				identity = bytes.Clone(sample.Series)
			} else if !bytes.Equal(identity, sample.Series) {
				return nil, fmt.Errorf("%s holds more than one series: %s and %s", path, identity, sample.Series)
			}
			if _, seen := s.rowOf[sample.Time]; !seen {
				s.rowOf[sample.Time] = len(s.samples)
			}
			sample.Series = name
			s.samples = append(s.samples, sample)
		}
	}
}

func (s *labelled) label(windows [][]json.RawMessage, zone *time.Location) error {
	for _, ends := range windows {
		if len(ends) != 2 {
			return fmt.Errorf("a window has %d times, but needs a start and an end", len(ends))
		}
		var rows [2]int
		for i, end := range ends {
			t, err := literal.Time(bytes.Trim(end, `"`), zone)
			if err != nil {
				return fmt.Errorf("time %s: %w", end, err)
			}
			var ok bool
			if rows[i], ok = s.rowOf[t]; !ok {
				return fmt.Errorf("no row has the time %s", end)
			}
		}
		if rows[1] < rows[0] {
			return fmt.Errorf("the window from %s ends before it starts", ends[0])
		}
		s.windows = append(s.windows, window{rows[0], rows[1]})
	}
	slices.SortFunc(s.windows, func(a, b window) int { return a.first - b.first })
	return nil
}
