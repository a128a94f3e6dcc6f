package metric

import (
	"bytes"
	"slices"
	"unicode/utf8"
)

// nameLabel is where Prometheus keeps a series' name among its labels.
const nameLabel = "__name__"

// A Builder writes the identity of a series: its name, then its labels sorted
// by name, as in cpu{host="a",zone="b"}.
//
// Identities are stored and are the keys of output records, so their spelling never
// changes. As in Prometheus, a label with an empty value is no label. A name that
// could be misread is quoted like a value, so different series never share an identity.
//
// The zero Builder is ready to use. It keeps the slices it is given until Reset.
type Builder struct {
	labels   []rawLabel
	sorted   []rawLabel
	unquoted []byte
}

type rawLabel struct{ name, value []byte }

// Reset forgets all labels.
func (b *Builder) Reset() {
	b.labels, b.unquoted = b.labels[:0], b.unquoted[:0]
}

// Add adds a label. Of two with one name, the later wins.
func (b *Builder) Add(name, value []byte) {
	b.labels = append(b.labels, rawLabel{name, value})
}

// Len returns the number of labels added.
func (b *Builder) Len() int { return len(b.labels) }

// Truncate forgets all but the first n labels added.
func (b *Builder) Truncate(n int) { b.labels = b.labels[:n] }

// Name returns the value of the label __name__, which is never written as a label.
func (b *Builder) Name() []byte { return b.Value(nameLabel) }

// Value returns the value of a label, or nil.
func (b *Builder) Value(name string) []byte {
	for i := len(b.labels) - 1; i >= 0; i-- {
		if string(b.labels[i].name) == name {
			return b.labels[i].value
		}
	}
	return nil
}

// Append appends the identity of the series with this name and the labels added.
func (b *Builder) Append(dst, name []byte) []byte { return b.AppendLabels(AppendName(dst, name)) }

// AppendName appends the first part of an identity.
func AppendName(dst, name []byte) []byte {
	if len(name) > 0 && name[0] != '"' && plain(name, inName) {
		return append(dst, name...)
	}
	return appendQuoted(dst, name)
}

// AppendLabels appends the rest of an identity.
func (b *Builder) AppendLabels(dst []byte) []byte {
	separator := byte('{')
	labels := b.inOrder()
	for i, l := range labels {
		replaced := i+1 < len(labels) && bytes.Equal(l.name, labels[i+1].name)
		if replaced || len(l.value) == 0 || string(l.name) == nameLabel {
			continue
		}
		dst = append(dst, separator)
		separator = ','
		if len(l.name) > 0 && plain(l.name, inLabelName) {
			dst = append(dst, l.name...)
		} else {
			dst = appendQuoted(dst, l.name)
		}
		if plain(l.value, inQuotes) { // the usual case, without a call
			dst = append(append(append(dst, '=', '"'), l.value...), '"')
		} else {
			dst = appendQuoted(append(dst, '='), l.value)
		}
	}
	if separator == ',' {
		dst = append(dst, '}')
	}
	return dst
}

// inOrder sorts a copy of the labels, since Truncate needs them as they were added.
func (b *Builder) inOrder() []rawLabel {
	for i := 1; i < len(b.labels); i++ {
		if bytes.Compare(b.labels[i-1].name, b.labels[i].name) > 0 {
			b.sorted = append(b.sorted[:0], b.labels...)
			slices.SortStableFunc(b.sorted, func(x, y rawLabel) int { return bytes.Compare(x.name, y.name) })
			return b.sorted
		}
	}
	return b.labels
}

// The parts of an identity in which a byte cannot stand for itself.
const (
	inName = 1 << iota
	inLabelName
	inQuotes
	notASCII // stands for itself only as part of valid UTF-8
)

var special = func() (table [256]uint8) {
	for c := range byte(' ') {
		table[c] = inName | inLabelName | inQuotes
	}
	for c := utf8.RuneSelf; c < len(table); c++ {
		table[c] = notASCII
	}
	table[0x7f] = inName | inLabelName | inQuotes
	table['{'] = inName | inLabelName
	for _, c := range `}=,"' ` {
		table[c] |= inLabelName
	}
	table['"'] |= inQuotes
	table['\\'] |= inQuotes
	return table
}()

// plain reports whether text can stand as it is in the given part of an identity.
func plain(text []byte, part uint8) bool {
	var seen uint8
	rest := text
	for ; len(rest) >= 4; rest = rest[4:] {
		seen |= special[rest[0]] | special[rest[1]] | special[rest[2]] | special[rest[3]]
	}
	for _, c := range rest {
		seen |= special[c]
	}
	return seen&part == 0 && (seen&notASCII == 0 || utf8.Valid(text))
}

// appendQuoted differs from strconv.AppendQuote in leaving all valid non-ASCII text
// alone: what counts as printable changes from one Unicode version to the next.
func appendQuoted(dst, text []byte) []byte {
	dst = append(dst, '"')
	if plain(text, inQuotes) {
		return append(append(dst, text...), '"')
	}
	const hex = "0123456789abcdef"
	for len(text) > 0 {
		c := text[0]
		_, size := utf8.DecodeRune(text)
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, '\\', 'n')
		case size == 1 && (c < ' ' || c >= 0x7f):
			dst = append(dst, '\\', 'x', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, text[:size]...)
		}
		text = text[size:]
	}
	return append(dst, '"')
}
