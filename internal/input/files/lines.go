package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"lintel/internal/input/decode"
)

const (
	chunkSize    = 256 << 10
	maxLineBytes = decode.MaxMessageBytes

	// How long to wait for a pipe before handing on the samples read so far, and
	// before judging a file's form by the little there is.
	briefPause = 5 * time.Millisecond
	longPause  = 500 * time.Millisecond
)

var errLongLine = fmt.Errorf("the line is over the limit of %d bytes", maxLineBytes)

// lines splits a stream into lines, and can go back to read some of them again.
type lines struct {
	reader io.Reader
	pump   *pump // nil for a regular file
	err    error // of the reader, once it has ended
	ending byte  // \n, or \r in a file that has only those; 0 until known

	buffer []byte
	base   int64 // the offset of the buffer in the stream
	pos    int   // of the next line in the buffer
	number int   // of the line last returned

	record  place // the buffer keeps all from here on
	holding bool  // and while holding, record stays where it is
}

// A place is a position in the stream.
type place struct {
	offset int64
	number int
}

func newLines(r io.Reader, live bool) *lines {
	l := &lines{reader: r}
	if live {
		l.pump = startPump(r)
		l.reader = l.pump
	}
	return l
}

func (l *lines) close() {
	if l.pump != nil {
		l.pump.stop()
	}
}

func (l *lines) here() place { return place{l.base + int64(l.pos), l.number} }

// rewind goes back to a place in or after the current record.
func (l *lines) rewind(p place) { l.pos, l.number = int(p.offset-l.base), p.number }

// beginRecord lets go of everything read so far.
func (l *lines) beginRecord() {
	if !l.holding {
		l.record = l.here()
	}
}

// lookAhead calls read, and then goes back to the start as if nothing had been read.
func (l *lines) lookAhead(read func(start place)) {
	l.beginRecord()
	start, holding := l.here(), l.holding
	l.holding = true
	read(start)
	l.rewind(start)
	l.holding = holding
}

// since returns the number of bytes read since a place.
func (l *lines) since(p place) int64 { return l.here().offset - p.offset }

// rest returns what is in the buffer and has not been read. It is valid until more is called.
func (l *lines) rest() []byte { return l.buffer[l.pos:] }

// skip reads the first n bytes of the rest.
func (l *lines) skip(n int) {
	l.number += bytes.Count(l.rest()[:n], []byte("\n"))
	l.pos += n
}

// more adds to the rest, and reports false if the stream has ended.
func (l *lines) more() bool {
	had := len(l.rest())
	for l.err == nil && len(l.rest()) == had {
		l.fill()
	}
	return len(l.rest()) > had
}

// next returns the next line without its ending. It is valid until the next call.
func (l *lines) next() ([]byte, error) {
	var tooLong bool
	for searched := 0; ; l.fill() {
		rest := l.buffer[l.pos:]
		end := l.findEnding(rest, searched)
		switch {
		case end >= 0:
			l.pos += end + 1
		case l.err == nil && len(rest) <= maxLineBytes:
			searched = len(rest)
			continue
		case l.err == nil && l.holding:
			return nil, errLongLine
		case l.err == nil: // drop what there is of the line
			l.pos, searched, tooLong = len(l.buffer), 0, true
			l.record = l.here()
			continue
		case errors.Is(l.err, io.EOF) && (len(rest) > 0 || tooLong):
			end, l.pos = len(rest), len(l.buffer)
		default:
			return nil, l.err
		}
		l.number++
		if tooLong || end > maxLineBytes {
			return nil, errLongLine
		}
		for end > 0 && rest[end-1] == '\r' {
			end--
		}
		return rest[:end], nil
	}
}

// findEnding returns the index of the first line ending in text at or after from, or -1.
func (l *lines) findEnding(text []byte, from int) int {
	if l.ending == 0 {
		switch fresh := text[max(from-1, 0):]; {
		case bytes.IndexByte(fresh, '\n') >= 0:
			l.ending = '\n'
		case bytes.IndexByte(bytes.TrimRight(fresh, "\r"), '\r') >= 0:
			l.ending = '\r'
		default:
			return -1
		}
		from = 0
	}
	if i := bytes.IndexByte(text[from:], l.ending); i >= 0 {
		return from + i
	}
	return -1
}

// fill reads more into the buffer, which moves its content.
func (l *lines) fill() {
	if done := int(l.record.offset - l.base); done > len(l.buffer)/2 {
		l.buffer = l.buffer[:copy(l.buffer, l.buffer[done:])]
		l.base, l.pos = l.record.offset, l.pos-done
	}
	l.buffer = slices.Grow(l.buffer, chunkSize)
	var n int
	n, l.err = l.reader.Read(l.buffer[len(l.buffer):][:chunkSize])
	l.buffer = l.buffer[:len(l.buffer)+n]
}

// ready reports whether next can return without waiting longer than patience for a pipe.
func (l *lines) ready(patience time.Duration) bool {
	return l.pump == nil || l.await(patience)
}

// readyBy is ready with patience until a deadline. A pipe that keeps up is never cut off.
func (l *lines) readyBy(deadline time.Time) bool {
	return l.pump == nil || l.await(max(time.Until(deadline), briefPause))
}

func (l *lines) await(patience time.Duration) bool {
	// A chunk's worth with no ending is no pause in the pipe, but a very long line.
	for l.err == nil && len(l.buffer)-l.pos < chunkSize && l.findEnding(l.buffer[l.pos:], 0) < 0 {
		if !l.pump.ready(patience) {
			return false
		}
		l.fill()
	}
	return true
}
