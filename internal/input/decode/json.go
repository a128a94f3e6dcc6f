package decode

import (
	"bytes"
	"math"
	"strings"

	"lintel/internal/input/literal"
	"lintel/internal/metric"
)

// decodeJSON reads a message of objects and arrays of objects, or a bare number.
func (d *Decoder) decodeJSON(message []byte) {
	s := &d.json
	s.reset(message)
	if c := s.peek(); c != '{' && c != '[' {
		d.decodeBare(bytes.TrimSpace(message))
		return
	}
	for s.peek(); s.pos < len(message) && !d.abandoned; s.peek() {
		start := s.pos
		d.objects()
		if s.want == tooDeep {
			d.abandon("the message is nested over %d levels deep", MaxNesting)
		} else if s.failed() {
			d.skipBrokenLine(start)
		}
	}
}

// skipBrokenLine reports a syntax error in the value at start, and goes on at the next
// line that begins an object, so that one broken line does not cost the others.
func (d *Decoder) skipBrokenLine(start int) {
	s := &d.json
	found := "the end"
	if s.errPos < len(s.data) {
		found = excerpt(s.data[s.errPos:])
	}
	d.refuse(ReasonUndecodable, "invalid JSON at byte %d: expected %s, found %s", s.errPos+1, s.want, found)
	if s.data[start] == '[' { // its earlier elements have been taken
		start = max(start, s.errPos-1)
	}
	if i := bytes.Index(s.data[start:], []byte("\n{")); i >= 0 {
		s.reset(s.data)
		s.pos = start + i + 1
	}
}

// objects reads an object or an array of objects.
func (d *Decoder) objects() {
	s := &d.json
	if s.peek() != '[' {
		d.object()
		return
	}
	for more := s.enter('['); more && !d.abandoned; more = s.next(']') {
		if s.peek() == '{' {
			d.object()
		} else if s.value(); !s.failed() {
			d.refuse(ReasonUndecodable, "an element of the array is not an object")
		}
	}
}

// An entry holds the members of an object that the JSON formats have in common.
type entry struct {
	name, time, value, count token
	kind, namespace          []byte
	start, interval          int   // where these members' values begin, or 0
	at                       int64 // the time, if a mapping has dated the object
	dated                    bool
	badLabels, hasUnknown    bool

	// An object with no "value" is known by the member that holds its numbers.
	shape    format
	bodyName []byte
	body     int // where that member's value begins
}

// wrapper is the shape of an object around others: Telegraf's batches and Vector's native_json.
const wrapper format = -1

// object reads one object, with its labels into d.identity, and emits its samples.
func (d *Decoder) object() {
	s := &d.json
	start := s.pos
	var e entry
	d.identity.Reset()
	for more := s.enter('{'); more; more = s.next('}') {
		switch initial := s.initial(); { // the usual spellings first: comparing is much quicker than scanning
		case initial == 's' && s.word(`"series":`):
			e.name.prefer(s.value())
		case initial == 'n' && s.word(`"name":`):
			e.name.fallBack(s.value())
		case initial == 't' && s.word(`"ts":`):
			e.time.prefer(s.value())
		case initial == 't' && s.word(`"timestamp":`):
			e.time.fallBack(s.value())
		case initial == 'v' && s.word(`"value":`):
			e.value = s.value()
		case initial == 'l' && s.word(`"labels":`), initial == 't' && s.word(`"tags":`):
			e.badLabels = !d.labels() || e.badLabels
		default:
			d.member(&e, s.key())
		}
	}
	if s.failed() {
		return
	}
	hasValue := e.value.kind != absent && e.value.kind < array
	switch {
	case d.format != auto && d.format != nativeJSON:
		d.knownFormat(&e, start)
	case d.wrapped && e.shape == wrapper && !hasValue: // opening each of many wrappers would go over the content again and again
		d.knownFormat(&e, start)
	case d.mapping != nil || d.inner || d.draft != nil || hasValue && e.time.kind == absent && d.recordTime <= 0 && !d.wrapped:
		d.anyObject(&e, start, hasValue)
	case hasValue && e.name.kind == str && !e.badLabels:
		d.native(&e)
	case hasValue && (len(d.key) > 0 || len(d.identity.Name()) > 0):
		d.knownFormat(&e, start)
	default:
		d.anyObject(&e, start, hasValue)
	}
}

// knownFormat reads an object that must be in the format of a producer.
func (d *Decoder) knownFormat(e *entry, start int) {
	switch {
	case e.badLabels:
		d.refuse(ReasonUndecodable, `labels must be an object of plain values, such as {"host":"a"}`)
	case e.name.kind > str:
		d.refuse(ReasonUndecodable, "the series' name must be a string, not %s", excerpt(e.name.text))
	case d.format == nativeJSON || d.format == prometheusJSON || d.format == auto && (e.value.kind != absent || e.shape == auto):
		d.native(e)
	case d.format != auto && d.format != e.shape && e.shape != wrapper:
		d.refuse(ReasonUndecodable, "the object is not in the format %s", formatNames[d.format])
	default:
		d.foreign(e, start)
	}
}

// anyObject tries a mapping that names the values, then a producer's format, and then any JSON.
func (d *Decoder) anyObject(e *entry, start int, hasValue bool) {
	text := d.json.data[start:d.json.pos]
	var c choice
	if d.mapping != nil {
		d.openObject(text)
		if c = d.choose(); c.rule != nil && c.rule.NamesValues() {
			d.fanOut(c.rule, c.rule.Each)
			return
		}
	}
	shaped := e.shape != auto && !hasValue
	if shaped {
		if c.rule != nil && d.outer > 0 {
			d.addMappedLabels(c.rule, d.fields[:d.outer])
		}
		first, err, faults := len(d.samples), d.err, d.faults
		if e.shape == wrapper && (d.mapping != nil || e.hasUnknown && d.watcher.watching()) {
			d.openObject(text)
			d.enclose(func() { d.knownFormat(e, start) })
		} else {
			d.knownFormat(e, start)
		}
		// An object with no name may have a member such as "fields" by chance.
		byChance := e.shape == wrapper || len(e.name.text) == 0 && (e.shape == telegrafJSON || e.shape == vectorJSON)
		if len(d.samples) > first || d.abandoned || d.wrapped || !byChance || d.err != err && d.err.Reason != ReasonUndecodable {
			return
		}
		complaint, complaints := d.err, d.faults
		d.err, d.faults = err, faults
		d.identity.Reset()
		d.openObject(text)
		if fault := d.anyJSON(e, c); fault != "" && (d.mapping != nil || d.firstList() != nil && complaints > faults && strings.Contains(complaint.Detail, noValue)) {
			d.refuseObject(fault)
		} else if fault != "" && !d.abandoned {
			d.err, d.faults = complaint, complaints
		}
		return
	}
	if d.mapping == nil {
		d.openObject(text)
	}
	switch fault := d.anyJSON(e, c); {
	case fault == "":
	case hasValue && c.unfit == "":
		d.knownFormat(e, start) // which says what a native sample lacks
	default:
		d.refuseObject(fault)
	}
}

const noValue = `the object has no "value"`

func (d *Decoder) member(e *entry, key []byte) {
	s := &d.json
	switch string(key) {
	case "series":
		e.name.prefer(s.value())
	case "name":
		e.name.fallBack(s.value())
	case "ts":
		e.time.prefer(s.value())
	case "timestamp", "time", "@timestamp":
		e.time.fallBack(s.value())
	case "value":
		e.value = s.value()
	case "labels", "tags":
		e.badLabels = !d.labels() || e.badLabels
	case "kind":
		e.kind = s.value().text
	case "count":
		e.count = s.value()
	case "namespace":
		value := s.value()
		e.namespace = value.text
		d.passOver(e, key, value) // only Vector's form has it
	case "counted_since":
		e.start = s.pos
		s.value()
	case "interval_ms":
		e.interval = s.pos
		d.passOver(e, key, s.value())
	default:
		if shape := shapeOf(key, s.peek()); shape != auto {
			e.shape, e.bodyName, e.body = shape, key, s.pos
			s.value()
		} else if string(key) == "metric" {
			e.name.fallBack(s.value())
		} else if len(key) > 0 && 'A' <= key[0] && key[0] <= 'Z' { // as .NET and Go write names
			unknown := len(d.unknown)
			if !e.hasUnknown {
				unknown = 0
			}
			if d.member(e, bytes.ToLower(key)); e.hasUnknown && len(d.unknown) > unknown {
				d.unknown[unknown].path = key // as a mapping must spell it
			}
		} else {
			d.passOver(e, key, s.value())
		}
	}
}

// shapeOf returns the format that has a member of this name, whose value begins with first.
func shapeOf(key []byte, first byte) format {
	switch first {
	case '{':
		switch string(key) {
		case "fields":
			return telegrafJSON
		case "counter", "gauge", "set", "distribution", "aggregated_histogram", "aggregated_summary", "sketch":
			return vectorJSON
		case "metric":
			return wrapper
		}
	case '[':
		switch string(key) {
		case "dsnames":
			return collectdJSON
		case "resourceMetrics", "resource_metrics":
			return otlpJSON
		case "metrics":
			return wrapper
		}
	}
	return auto
}

// foreign goes over the object at start again, now that its format is known.
func (d *Decoder) foreign(e *entry, start int) {
	s := &d.json
	end, depth := s.pos, s.depth
	if s.pos = e.body; e.shape != wrapper {
		d.form = e.shape
	}
	switch e.shape {
	case telegrafJSON:
		d.telegraf(e)
	case vectorJSON:
		d.vector(e)
	case collectdJSON:
		s.pos = start
		d.collectd(e)
	case otlpJSON:
		d.decodeOTLPJSON(s.data[start:end])
	default:
		wrapped := d.wrapped
		d.wrapped = true
		d.objects()
		d.wrapped = wrapped
	}
	if s.failed() { // the syntax is known to be good, so a member has the wrong type
		d.refuse(ReasonUndecodable, "unexpected JSON at byte %d: expected %s", s.errPos+1, s.want)
	}
	s.pos, s.depth, s.want = end, depth, ""
}

func (t *token) prefer(other token) {
	if other.kind > null {
		*t = other
	}
}

func (t *token) fallBack(other token) {
	if t.kind <= null {
		*t = other
	}
}

// labels reads {"host":"a"}, or ["host:a"] as StatsD's users write it.
func (d *Decoder) labels() (ok bool) {
	s := &d.json
	ok = true
	switch s.peek() {
	case '{':
		for more := s.enter('{'); more; more = s.next('}') {
			name := s.key()
			if s.peek() == '[' {
				d.addLabel(name, d.listLabel())
				continue
			}
			value := s.value()
			ok = ok && value.kind != object
			d.addLabel(name, value.text)
		}
	case '[':
		for more := s.enter('['); more; more = s.next(']') {
			tag := s.value()
			ok = ok && tag.kind == str
			if i := bytes.IndexAny(tag.text, ":="); i >= 0 {
				d.addLabel(tag.text[:i], tag.text[i+1:])
			} else {
				d.addLabel(tag.text, trueText)
			}
		}
	default:
		ok = s.value().kind == null
	}
	return ok
}

var trueText = []byte("true")

// listLabel reads an array as one label value, with commas between its elements.
func (d *Decoder) listLabel() (text []byte) {
	s := &d.json
	for more := s.enter('['); more; more = s.next(']') {
		text = append(append(text, s.value().text...), ',')
	}
	return bytes.TrimSuffix(text, []byte(","))
}

// numberOf reads a value: a number, also in a string, a boolean, or null for a missing sample.
func numberOf(t token) (float64, bool) {
	switch t.kind {
	case number, str:
		if len(t.text) == 0 {
			return math.NaN(), true
		}
		return literal.Float(t.text)
	case boolean:
		if t.text[0] == 't' {
			return 1, true
		}
		return 0, true
	default:
		return math.NaN(), t.kind == null
	}
}

// decodeBare reads a message that is only the value of the series in the record's key.
func (d *Decoder) decodeBare(text []byte) {
	if len(text) == 0 {
		return
	}
	value, ok := literal.Float(bytes.Trim(text, `"`))
	if string(text) == "null" {
		value, ok = math.NaN(), true
	}
	switch {
	case !ok && d.format == auto:
		d.refuse(ReasonUndecodable, "%s is in none of the known formats", describe(text))
	case !ok || d.format > nativeJSON:
		d.refuse(ReasonUndecodable, "%s is not in the format %s", excerpt(text), formatNames[d.format])
	case len(d.key) == 0:
		d.refuse(ReasonUndecodable, "a bare number needs the series' name as the record's key")
	default:
		if t, ok := d.timeOfRecord(); ok {
			d.form = nativeJSON
			d.identity.Reset()
			d.emit(d.identity.Split(d.key), t, value, metric.Unmarked)
		}
	}
}
