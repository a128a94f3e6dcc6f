package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
)

// messages reads a file of what could be the values of Kafka records.
type messages struct {
	*file
	decoder *decode.Decoder
	key     []byte
	samples []metric.Sample
	doubt   error
	typed   []byte // the latest "# TYPE" line, up to typeEnd, and the line in hand
	typeEnd int
	ignored map[string]bool // the fields that have been noted
	fresh   []string        // those of them that are yet to be shown

	// split returns the next message and the line on which it begins.
	split func() (message []byte, line int, err error)
}

func (f *file) newMessages() (*messages, error) {
	decoder, err := decode.NewWith(decode.Options{
		Format: f.Format, Mapping: f.Mapping, Schemas: f.Schemas,
		Advise: func(a decode.Advice) { f.note("%s, or with --mapping", a) },
	})
	if err != nil {
		return nil, err
	}
	m := &messages{file: f, decoder: decoder, key: []byte(f.name), ignored: map[string]bool{}}
	m.split = m.nextText
	decoder.Ignored, decoder.LongAnswers = m.noteIgnored, true
	decoder.ParseTime = func(text []byte) (int64, error) {
		t, err := f.times.parse(text)
		if isDoubt(err) {
			m.doubt = badCell("time", text, err)
		}
		return t, err
	}
	return m, nil
}

func (m *messages) noteIgnored(field []byte) {
	const most = 12
	if len(m.ignored) < most && !m.ignored[string(field)] {
		m.ignored[string(field)] = true
		m.fresh = append(m.fresh, fmt.Sprintf("%.40q", field))
	}
}

func (m *messages) next(b *Batch) error {
	message, line, err := m.split()
	if len(message) == 0 {
		return err
	}
	m.decoder.Reset()
	m.decoder.Mute(m.lines.holding) // a message that is previewed comes again
	m.doubt = nil
	m.samples, err = m.decoder.Append(m.samples[:0], m.key, message, 0)
	if m.doubt != nil {
		return m.doubt
	}
	if len(m.samples) == 0 && m.Now != nil && !errors.Is(err, decode.ErrUnavailable) {
		m.samples, err = m.decoder.Append(m.samples, m.key, message, m.Now().UnixNano())
	}
	if len(m.fresh) > 0 {
		m.note(`ignoring the fields %s; what tells series apart goes under "labels", as in "labels":{"host":"a"}, or in a --mapping`, strings.Join(m.fresh, ", "))
		m.fresh = nil
	}
	if err != nil {
		if errors.Is(err, decode.ErrUnavailable) {
			return err
		}
		b.problem(line, err)
	}
	if len(m.samples) > batchSize {
		m.addMany(b, line)
		return nil
	}
	for i := range m.samples {
		m.samples[i].Series = b.own(m.samples[i].Series)
		b.Lines = append(b.Lines, line)
	}
	b.Samples = append(b.Samples, m.samples...)
	return nil
}

// addMany copies an identity once for all the samples that share it, as those of a long answer do.
func (m *messages) addMany(b *Batch, line int) {
	copies := map[*byte][]byte{}
	b.Samples, b.Lines = slices.Grow(b.Samples, len(m.samples)), slices.Grow(b.Lines, len(m.samples))
	for _, s := range m.samples {
		first := &s.Series[0]
		if copies[first] == nil {
			copies[first] = b.own(s.Series)
		}
		s.Series = copies[first]
		b.add(line, s)
	}
}

// nextText returns a line. It lets pass comments, and the commas and brackets of an
// array that has an object on each line. The latest "# TYPE" comes with each line after it.
func (m *messages) nextText() ([]byte, int, error) {
	line, err := m.nextLine()
	line = bytes.TrimSuffix(trim(line), []byte(","))
	switch {
	case isComment(line) && typeLine.Match(line):
		m.typed, m.typeEnd, line = append(append(m.typed[:0], line...), '\n'), len(line)+1, nil
	case isComment(line) || string(line) == "[" || string(line) == "]":
		line = nil
	case m.typeEnd > 0 && len(line) > 0 && line[0] != '{':
		m.typed = append(m.typed[:m.typeEnd], line...)
		line = m.typed
	}
	return line, m.lines.number, err
}

func isComment(line []byte) bool {
	return len(line) > 0 && (line[0] == '#' || bytes.HasPrefix(line, []byte("//")) || bytes.HasPrefix(line, []byte("```")))
}

// nextObject returns the next outermost JSON object, however it is laid out and
// whether or not it is in an array. Text between objects is returned by the line.
func (m *messages) nextObject() ([]byte, int, error) {
	l := m.lines
	if len(l.rest()) == 0 && !l.more() {
		return nil, 0, l.err
	}
	l.skip(len(l.rest()) - len(bytes.TrimLeft(l.rest(), "[], \t\r\n\ufeff")))
	if len(l.rest()) == 0 { // the caller decides whether to wait for more
		return nil, 0, nil
	}
	if l.rest()[0] != '{' {
		return m.nextText()
	}
	var object objectEnd
	for !object.find(l.rest()) && l.more() {
		if object.length > maxLineBytes {
			return nil, 0, fmt.Errorf("line %d: a JSON object is over the limit of %d bytes, or is never closed", l.number+1, maxLineBytes)
		}
	}
	text, line := l.rest()[:object.length], l.number+1
	l.skip(len(text))
	return m.toUTF8(text), line, nil
}

// An objectEnd finds where a JSON object ends, in text that arrives piece by piece.
type objectEnd struct {
	length, depth     int
	inString, escaped bool
	last              byte // outside strings, and not white space
}

// find also ends an object that is cut short: at a line break in a string, or at a brace
// that begins a line where no value can stand.
func (o *objectEnd) find(text []byte) bool {
	for ; o.length < len(text); o.length++ {
		switch c := text[o.length]; {
		case o.inString && c == '\n':
			return true
		case o.inString:
			o.inString, o.escaped = c != '"' || o.escaped, c == '\\' && !o.escaped
		case c == '{' && o.depth > 0 && text[o.length-1] == '\n' && o.last != '[' && o.last != ',' && o.last != ':':
			return true
		case c == '}' && o.depth == 1:
			o.length++
			return true
		case c > ' ':
			o.inString, o.last = c == '"', c
			switch c {
			case '{':
				o.depth++
			case '}':
				o.depth--
			}
		}
	}
	return false
}

// whole returns the entire file, as one binary message.
func (m *messages) whole() ([]byte, int, error) {
	l := m.lines
	for len(l.rest()) <= decode.MaxMessageBytes && l.more() {
	}
	message := l.rest()
	if len(message) > decode.MaxMessageBytes {
		return nil, 0, errors.New("the file is over the limit on a message's size")
	}
	if len(message) == 0 || !errors.Is(l.err, io.EOF) {
		return nil, 0, l.err
	}
	l.skip(len(message))
	return message, 1, nil
}
