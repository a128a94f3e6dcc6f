package decode

import (
	"iter"
	"slices"
	"strconv"

	"lintel/internal/input/fieldname"
	"lintel/internal/input/mapping"
)

// A field is a value anywhere in an object. Its path has the names on the way, joined by dots.
type field struct {
	path []byte
	token
	top     bool // a member of the object itself
	inArray bool // so only a mapping reads it
	used    bool
}

// mostIndexed is how many elements of an array a path can pick from.
const mostIndexed = 64

// children yields the members of an object, or the elements of an array without names.
// The token's syntax has been checked.
func children(t token) iter.Seq2[[]byte, token] {
	return func(yield func([]byte, token) bool) {
		if t.kind < array {
			return
		}
		s := scanner{data: t.text}
		for more := s.enter(t.text[0]); more; more = s.next(t.text[0] + 2) {
			var key []byte
			if t.kind == object {
				key = s.key()
			}
			if !yield(key, s.value()) {
				return
			}
		}
	}
}

// member returns the value that an object has under a name.
func member(t token, name string) token {
	for key, value := range children(t) {
		if string(key) == name {
			return value
		}
	}
	return token{}
}

// flatten adds everything in an object or an array to d.fields.
func (d *Decoder) flatten(parent field) {
	i := 0
	for key, value := range children(parent.token) {
		if parent.kind == array {
			if key, i = strconv.AppendInt(nil, int64(i), 10), i+1; i > mostIndexed {
				return
			}
		}
		f := field{path: key, token: value, top: parent.path == nil, inArray: parent.inArray}
		if !f.top {
			start := len(d.paths)
			d.paths = append(append(append(d.paths, parent.path...), '.'), key...)
			f.path = d.paths[start:]
		}
		if scale, ok := d.decimals[string(key)]; ok && f.kind == str {
			f.token = decimalToken(f.text, scale)
		}
		if len(d.fields) == MaxSamples || len(d.paths) > MaxMessageBytes {
			d.abandon("an object has over %d fields, or over %d bytes of their names", MaxSamples, MaxMessageBytes)
		}
		if d.abandoned {
			return
		}
		d.fields = append(d.fields, f)
		if f.inArray = f.inArray || f.kind == array; f.kind == object || f.kind == array && d.mapping != nil && d.mapping.Indexed {
			d.flatten(f)
		}
	}
}

// openObject makes an object's fields the ones in hand, after those of its envelopes.
func (d *Decoder) openObject(text []byte) {
	if d.fields = d.fields[:d.outer]; d.outer == 0 {
		d.paths = d.paths[:0]
	}
	d.whole, d.element = token{object, text}, d.outer
	d.flatten(field{token: d.whole})
}

// find returns the innermost field at a path, and marks it as used. One that is not there is absent.
func (d *Decoder) find(path string) token {
	if path == mapping.RecordKey {
		return d.keyText()
	}
	for i := len(d.fields) - 1; i >= 0; i-- {
		if f := &d.fields[i]; string(f.path) == path {
			f.used = true
			return f.token
		}
	}
	return token{}
}

// own returns a member of the object in hand, not of its envelope.
func (d *Decoder) own(name string) token {
	own := d.fields[d.outer:]
	if i := slices.IndexFunc(own, func(f field) bool { return f.top && string(f.path) == name }); i >= 0 {
		return own[i].token
	}
	return token{}
}

// A meaning is what a path says of its field.
type meaning struct {
	role     fieldname.Role
	timeRank int // among timeNames, from 1
	nameRank int // among seriesNames, from 1
	held     int // if the field is in one of labelHolders, where its label's name begins in the path; otherwise -1

	created, updated bool // if it is a time, of what
}

// meaningOf remembers its answers only to be quick.
func (d *Decoder) meaningOf(path []byte) meaning {
	const mostKept, longest = 4096, 256
	m, ok := d.meanings[string(path)]
	if ok {
		return m
	}
	if len(path) > longest {
		return meaning{held: -1}
	}
	if d.meanings == nil || len(d.meanings) == mostKept {
		d.meanings = map[string]meaning{}
	}
	m = newMeaning(string(path))
	d.meanings[string(path)] = m
	return m
}
