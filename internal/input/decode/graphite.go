package decode

import (
	"bytes"
	"encoding/binary"

	"lintel/internal/input/literal"
	"lintel/internal/metric"
)

var typeComment, helpComment = []byte("# TYPE "), []byte("# HELP ")

// decodeGraphite reads lines of "path;tag=value value time", and Prometheus' text format,
// whose lines are `name{label="value"} value time` and need no time.
func (d *Decoder) decodeGraphite(message []byte) {
	var family, familyType []byte
	for line := range bytes.Lines(message) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' && !d.abandoned {
			d.graphiteLine(line, family, familyType)
		} else if rest, ok := bytes.CutPrefix(line, typeComment); ok {
			family, familyType = cutWord(rest)
		} else if family == nil && bytes.HasPrefix(line, helpComment) {
			family = []byte{}
		}
	}
}

func (d *Decoder) graphiteLine(line, family, familyType []byte) {
	path, valueText, timeText, ok := splitGraphite(line, family != nil)
	if !ok {
		d.refuse(ReasonUndecodable, "%s is not a Graphite line: path, value and time", excerpt(line))
		return
	}
	value, ok := literal.Float(valueText)
	if !ok {
		d.refuse(ReasonUndecodable, "the value %s is not a number", excerpt(valueText))
		return
	}
	d.identity.Reset()
	name, tags, _ := bytes.Cut(path, []byte(";"))
	if len(tags) > 0 && bytes.IndexByte(name, '{') >= 0 && bytes.HasSuffix(path, []byte(`"}`)) { // the semicolon is in a label's value
		name, tags = path, nil
	}
	for len(tags) > 0 {
		var tag []byte
		tag, tags, _ = bytes.Cut(tags, []byte(";"))
		label, text, ok := bytes.Cut(tag, []byte("="))
		if !ok {
			d.refuse(ReasonUndecodable, "the tag %s has no value", excerpt(tag))
			return
		}
		d.addLabel(label, text)
	}
	if string(timeText) == "-1" { // Graphite's word for now
		timeText = nil
	}
	name, kind := d.identity.Split(name), metric.Unmarked
	if family != nil && bytes.Equal(name, family) {
		kind, _ = kindOf(familyType)
	}
	if t, ok := d.timeOf(timeText); ok {
		d.emit(name, t, value, kind)
	}
}

// splitGraphite cuts a trimmed line that has exactly three words. Prometheus' labels belong to the
// first, spaces and all. With them, or if the line is known to be Prometheus', two words will do.
func splitGraphite(line []byte, prometheus bool) (path, value, t []byte, ok bool) {
	path, rest := cutWord(line)
	value, t = cutWord(rest)
	if t, more := cutWord(t); len(t) > 0 && len(more) == 0 && value[len(value)-1]-'0' <= 9 {
		return path, value, t, true
	}
	if open := bytes.IndexByte(path, '{'); open >= 0 {
		if end := labelsEnd(line, open); end >= len(path) && end < len(line) && (line[end] == ' ' || line[end] == '\t') {
			path, rest, prometheus = line[:end], bytes.TrimSpace(line[end:]), true
		}
	}
	if prometheus {
		rest, _, _ = bytes.Cut(rest, []byte(" # ")) // an exemplar
	}
	value, rest = cutWord(rest)
	t, rest = cutWord(rest)
	return path, value, t, (len(t) > 0 || prometheus && len(value) > 0) && len(rest) == 0
}

// labelsEnd returns the index after the brace that closes the one at open, or -1.
func labelsEnd(line []byte, open int) int {
	quoted := false
	for i := open; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && quoted:
			i++
		case c == '"':
			quoted = !quoted
		case c == '}' && !quoted:
			return i + 1
		}
	}
	return -1
}

func cutWord(text []byte) (word, rest []byte) {
	i := 0
	// Eight bytes at a time while none is a space or below, as in scanner.string.
	for ; i+8 <= len(text); i += 8 {
		if w := binary.LittleEndian.Uint64(text[i:]); (w-'!'*ones)&^w&tops != 0 {
			break
		}
	}
	for ; i < len(text); i++ {
		if c := text[i]; c == ' ' || c == '\t' {
			if i+1 < len(text) && text[i+1]-'!' < 0x5f { // one space, as usual
				return text[:i], text[i+1:]
			}
			return text[:i], bytes.TrimSpace(text[i:])
		}
	}
	return text, nil
}
