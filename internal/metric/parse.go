package metric

import (
	"bytes"
	"slices"
	"strconv"
	"unicode/utf8"
)

// Label is one name and value of a series.
type Label struct{ Name, Value string }

// Parse returns the name and the labels, sorted by name, of an identity.
// Text that does not parse as an identity is returned whole, as the name.
func Parse(series string) (name string, labels []Label) {
	var b Builder
	name = string(b.Split([]byte(series)))
	for _, l := range b.inOrder() {
		labels = append(labels, Label{string(l.name), string(l.value)})
	}
	return name, labels
}

// Canonical returns the identity of a series written with its labels in any order.
func Canonical(series string) string {
	var b Builder
	return string(b.Append(nil, b.Split([]byte(series))))
}

// Split returns the name in text such as cpu{b="1", a="2"} and adds its labels,
// except those that were added before. Text of any other form is returned whole, as the name.
func (b *Builder) Split(series []byte) (name []byte) {
	if len(series) == 0 || series[len(series)-1] != '}' && series[0] != '"' {
		return series
	}
	before := len(b.labels)
	name, ok := b.split(series)
	if !ok {
		b.Truncate(before)
		return series
	}
	if before > 0 { // rotate the new labels to the front
		slices.Reverse(b.labels[:before])
		slices.Reverse(b.labels[before:])
		slices.Reverse(b.labels)
	}
	return name
}

func (b *Builder) split(series []byte) (name []byte, ok bool) {
	name, rest, ok := b.word(series, '{')
	if !ok || len(rest) == 0 {
		return name, ok
	}
	if rest[0] != '{' {
		return nil, false
	}
	for rest = skipSpaces(rest[1:]); string(rest) != "}"; {
		var label, value []byte
		quoted := hasPrefix(rest, '"')
		if label, rest, ok = b.word(rest, '='); !ok {
			return nil, false
		}
		if !quoted {
			if label = bytes.TrimRight(label, " "); len(label) == 0 || !plain(label, inLabelName) {
				return nil, false
			}
		}
		if rest = skipSpaces(rest); hasPrefix(rest, '=') {
			if value, rest, ok = b.unquote(skipSpaces(rest[1:])); !ok {
				return nil, false
			}
			b.Add(label, value)
		} else if len(name) == 0 {
			name = label // Prometheus 3 writes {"http.requests",code="200"}
		} else {
			return nil, false
		}
		if rest = skipSpaces(rest); hasPrefix(rest, ',') {
			rest = skipSpaces(rest[1:])
		} else if string(rest) != "}" {
			return nil, false
		}
	}
	return name, true
}

// word reads a quoted string, or else everything before the byte end.
func (b *Builder) word(text []byte, end byte) (word, rest []byte, ok bool) {
	if hasPrefix(text, '"') {
		return b.unquote(text)
	}
	i := bytes.IndexByte(text, end)
	if i < 0 {
		return nil, nil, false
	}
	return text[:i], text[i:], true
}

// unquote reads the quoted string that text begins with.
func (b *Builder) unquote(text []byte) (value, rest []byte, ok bool) {
	if !hasPrefix(text, '"') {
		return nil, nil, false
	}
	escaped := false
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			if escaped {
				return b.unescape(text[1:i]), text[i+1:], true
			}
			return text[1:i], text[i+1:], true
		}
	}
	return nil, nil, false
}

// unescape follows Go's escapes, as Prometheus does. A backslash that begins none,
// as in "C:\data", stands for itself.
func (b *Builder) unescape(text []byte) []byte {
	const longestEscape = len(`\U0001F600`)
	start := len(b.unquoted)
	for len(text) > 0 {
		if text[0] == '\\' {
			head := string(text[:min(len(text), longestEscape)])
			if r, multibyte, tail, err := strconv.UnquoteChar(head, '"'); err == nil {
				if multibyte {
					b.unquoted = utf8.AppendRune(b.unquoted, r)
				} else {
					b.unquoted = append(b.unquoted, byte(r))
				}
				text = text[len(head)-len(tail):]
				continue
			}
		}
		b.unquoted = append(b.unquoted, text[0])
		text = text[1:]
	}
	return b.unquoted[start:]
}

func hasPrefix(text []byte, c byte) bool { return len(text) > 0 && text[0] == c }

func skipSpaces(text []byte) []byte {
	for hasPrefix(text, ' ') {
		text = text[1:]
	}
	return text
}
