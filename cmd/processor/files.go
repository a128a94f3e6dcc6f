package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"lintel/internal/input/files"
	"lintel/internal/input/prometheus"
)

// maxComplaints is how many lines of one kind are named for one file; the summary counts them all.
const maxComplaints = 50

// fileReader reads a command's files, or its history from Prometheus, and reports on stderr what it cannot use.
type fileReader struct {
	*call
	*screen
	paths   []string
	options files.Options

	prometheus   *prometheus.Reader // nil if files are read
	since, until time.Time          // of the history that is asked of it

	name          string // of the file being read
	complaints    map[string]int
	unreadable    int
	samples, late int // of all files
}

// oldestFirst puts the files in the order of their first points, since a point after a newer one is lost.
// A pipe can be read only once, so with one among them the order stays as given.
func (f *fileReader) oldestFirst() {
	if len(f.paths) < 2 {
		return
	}
	begins := map[string]int64{}
	for _, path := range f.paths {
		if info, err := os.Stat(path); path == "-" || err != nil || !info.Mode().IsRegular() {
			return
		}
		begins[path] = f.firstTime(path)
	}
	slices.SortStableFunc(f.paths, func(a, b string) int { return cmp.Compare(begins[a], begins[b]) })
}

// firstTime is 0 for a file that cannot be read, which so comes first and fails at once.
func (f *fileReader) firstTime(path string) int64 {
	reader, err := files.Open(path, nil, f.options)
	if err != nil {
		return 0
	}
	defer reader.Close()
	for batch := new(files.Batch); reader.Read(batch) == nil; {
		if len(batch.Samples) > 0 {
			return batch.Samples[0].Time
		}
	}
	return 0
}

// each passes the samples to use, batch by batch. Those from Prometheus are in the order of time.
func (f *fileReader) each(ctx context.Context, use func(*files.Batch) error) error {
	defer f.hideProgress()
	if f.prometheus != nil {
		f.name, f.complaints = f.prometheus.Name(), map[string]int{}
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		return f.read(ctx, use, func(empty <-chan *files.Batch, full chan<- filled) {
			defer f.prometheus.Close()
			fill(empty, full, func(b *files.Batch) error { return f.prometheus.Read(ctx, b) }, f.prometheus.Progress)
		})
	}
	for _, path := range f.paths {
		if f.name, f.complaints = path, map[string]int{}; path == "-" {
			f.name = "stdin"
		}
		if err := f.read(ctx, use, func(empty <-chan *files.Batch, full chan<- filled) { f.fillFromFile(path, empty, full) }); err != nil {
			return err
		}
	}
	return nil
}

// filled is a batch from the reading goroutine, or why there are no more.
type filled struct {
	batch       *files.Batch
	done, total int64
	err         error
}

// read parses on another core, a few batches ahead of use.
func (f *fileReader) read(ctx context.Context, use func(*files.Batch) error, source func(empty <-chan *files.Batch, full chan<- filled)) error {
	const ahead = 3
	empty, full := make(chan *files.Batch, ahead), make(chan filled, ahead+1)
	defer close(empty)
	for range ahead {
		empty <- new(files.Batch)
	}
	go source(empty, full)
	for {
		var next filled
		select {
		case next = <-full:
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		if errors.Is(next.err, io.EOF) {
			return nil
		}
		if next.err != nil {
			return next.err
		}
		for _, note := range next.batch.Notes {
			f.say("%s: %s", f.name, note)
		}
		for _, problem := range next.batch.Problems {
			f.unreadable++
			f.complain(problem.Line, "unreadable", problem.Err.Error)
		}
		f.samples += len(next.batch.Samples)
		if err := use(next.batch); err != nil {
			return err
		}
		f.showRead(next.done, next.total)
		empty <- next.batch
	}
}

func (f *fileReader) fillFromFile(path string, empty <-chan *files.Batch, full chan<- filled) {
	reader, err := files.Open(path, f.stdin, f.options)
	if err != nil {
		full <- filled{err: err}
		return
	}
	defer reader.Close()
	fill(empty, full, reader.Read, reader.Progress)
}

func fill(empty <-chan *files.Batch, full chan<- filled, read func(*files.Batch) error, progress func() (done, total int64)) {
	for batch := range empty {
		err := read(batch)
		done, total := progress()
		if full <- (filled{batch, done, total, err}); err != nil {
			return
		}
	}
}

func (f *fileReader) complain(line int, kind string, cause func() string) {
	if f.complaints[kind]++; kind == "late" {
		f.late++
	}
	most, place := maxComplaints, ""
	if f.prometheus != nil {
		most = 3 // NaN is common there, and there are no lines to mend
	}
	if n := f.complaints[kind]; n <= most {
		if f.prometheus == nil {
			place = fmt.Sprintf("%s:%d: ", f.name, line)
		}
		f.say("%s%s: %s", place, kind, cause())
	} else if n == most+1 {
		f.say("%s: further %s points are only counted", f.name, kind)
	}
}

// warnOfLoss says so if a tenth or more of the input was not used. It is a command's last word.
func (f *fileReader) warnOfLoss() {
	lost, all := f.unreadable+f.late, f.unreadable+f.samples
	if lost == 0 || 10*lost < all {
		return
	}
	f.say("WARNING: %d%% of the input was lost (of %d rows or values, %d were unreadable and %d late), so the result does not describe all of it; the first causes are named above",
		100*lost/all, all, f.unreadable, f.late)
}

func (f *fileReader) showRead(done, total int64) {
	switch {
	case f.prometheus != nil:
		f.showProgress(fmt.Sprintf("%s: %d%%, %d points", f.name, 100*done/total, f.samples))
	case !isTerminal(f.stderr): // in a pipe, reading files writes nothing but its complaints
	case total > 0:
		f.showProgress(fmt.Sprintf("%s: %d%%", f.name, 100*done/total))
	default:
		f.showProgress(fmt.Sprintf("%s: %d MB", f.name, done/1e6))
	}
}
