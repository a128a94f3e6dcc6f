package files

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"time"

	"lintel/internal/input/decode"
)

// A file's form is judged by its head: this many lines, or bytes.
const (
	headLines = 1000
	headBytes = 256 << 10
)

// newSource tells a table from a file of messages.
func (f *file) newSource() (source, error) {
	if len(f.lines.rest()) == 0 {
		f.lines.more()
	}
	start := f.lines.rest()
	if f.Format == "otlp-proto" || f.Format == "prometheus-remote-write" || !given(f.Format) && decode.IsBinary(start) {
		m, err := f.newMessages()
		if err == nil {
			m.split = m.whole
		}
		return m, err
	}
	if bytes.Count(start, []byte{0}) > len(start)/16 {
		return nil, errors.New("this is no text file: give CSV or JSON Lines, plain or in gzip")
	}
	if f.Format != "csv" && spreadJSON.Match(start) {
		m, err := f.newMessages()
		if err == nil {
			m.split = m.nextObject
		}
		return m, err
	}
	head, end, err := f.readHead()
	if errors.Is(err, errLongLine) { // before any other line
		for err = nil; !errors.Is(err, errLongLine); {
			if _, err = f.lines.next(); err != nil && !errors.Is(err, errLongLine) {
				return nil, err
			}
		}
		f.skipped = append(f.skipped, Problem{f.lines.number, err})
		return f.newSource()
	}
	if err != nil {
		return nil, err
	}
	if f.Format == "csv" || !given(f.Format) && !slices.ContainsFunc(head[:min(len(head), 20)], isMessage) {
		if f.Mapping != nil {
			f.note("the mapping is for JSON, and is not used for a table")
		}
		return f.newTable(head, end)
	}
	return f.newMessages()
}

// spreadJSON matches the start of a JSON array, or of an object that outlasts its first line,
// after any comments.
var spreadJSON = regexp.MustCompile(`^(\s*(#|//|\x60{3}).*\n)*\s*(\[\s*([{\[\]]|$)|\{\s*$|\{[ \t]*[\r\n]|\{\s*"[^"]*"\s*:[^\r\n]*[,{\[][ \t]*[\r\n]+[ \t"])`)

// typeLine matches the comment in which Prometheus' text format gives the kind of a metric.
var typeLine = regexp.MustCompile(`^# TYPE (\S+) (counter|gauge|histogram|summary|untyped|unknown)\s*$`)

var objectStart = regexp.MustCompile(`^\[?\s*\{\s*"[^"]*"\s*:`)

// isMessage reports whether a line is JSON, line protocol or Graphite.
func isMessage(line []byte) bool {
	if objectStart.Match(line) || typeLine.Match(line) {
		return true
	}
	// A row with tabs or spaces between its cells can look like Graphite.
	first, _, _ := bytes.Cut(line, []byte(" "))
	if bytes.IndexByte(line, '\t') >= 0 || classify(first) != textCell || bytes.ContainsAny(first, ",;|") && !bytes.Contains(first, []byte("=")) {
		return false
	}
	decoder, _ := decode.New(auto) // auto is a known format
	samples, err := decoder.Append(nil, nil, line, 0)
	if refusal := (*decode.Error)(nil); errors.As(err, &refusal) && refusal.Reason == decode.ReasonLimit {
		return true
	}
	if err != nil { // line protocol may have no time
		_, err = decoder.Append(nil, nil, line, 1)
		return err == nil && bytes.Contains(first, []byte("="))
	}
	const year1973 = 1e17 // a title such as "Week 12 2026" is no sample
	return samples[0].Time > year1973
}

// readHead returns copies of the first lines that are not blank, and where they end.
// It takes what a slow pipe has, once that could hold a sample.
func (f *file) readHead() (head [][]byte, end place, err error) {
	f.lines.lookAhead(func(start place) {
		var deadline time.Time
		const fewest = 20 // lines, however long
		for len(head) < headLines && (len(head) < fewest || f.lines.since(start) < headBytes) && (deadline.IsZero() || f.lines.readyBy(deadline)) {
			var line []byte
			if line, err = f.nextLine(); err != nil {
				return
			}
			end = f.lines.here()
			if line = trim(line); len(line) > 0 {
				head = append(head, bytes.Clone(line))
			}
			if deadline.IsZero() && bytes.ContainsAny(line, decimalDigits) && (len(head) > 1 || isMessage(line)) {
				deadline = time.Now().Add(longPause)
			}
		}
	})
	switch {
	case len(head) > 0:
		return head, end, nil // an error is met again when its place is reached
	case errors.Is(err, io.EOF):
		return nil, end, errNoRows
	}
	return nil, end, err
}
