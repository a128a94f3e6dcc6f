package decode

import (
	"bytes"

	"lintel/internal/input/literal"
	"lintel/internal/metric"
)

// decodeGraphite reads lines of "path;tag=value value time".
func (d *Decoder) decodeGraphite(message []byte) {
	for line := range bytes.Lines(message) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' && !d.abandoned {
			d.graphiteLine(line)
		}
	}
}

func (d *Decoder) graphiteLine(line []byte) {
	path, valueText, timeText, ok := splitGraphite(line)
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
	if t, ok := d.timeOf(timeText); ok {
		d.emit(d.identity.Split(name), t, value, metric.Unmarked)
	}
}

// splitGraphite cuts a trimmed line that has exactly three words.
func splitGraphite(line []byte) (path, value, t []byte, ok bool) {
	path, line = cutWord(line)
	value, line = cutWord(line)
	t, line = cutWord(line)
	return path, value, t, len(t) > 0 && len(line) == 0
}

func cutWord(text []byte) (word, rest []byte) {
	for i, c := range text {
		if c == ' ' || c == '\t' {
			return text[:i], bytes.TrimSpace(text[i:])
		}
	}
	return text, nil
}
