package decode

import (
	"bytes"
	"slices"
	"strings"

	"lintel/internal/input/fieldname"
	"lintel/internal/input/literal"
	"lintel/internal/input/mapping"
)

// What the fields of an object are for, where no mapping says. A series' identity must not
// change from one message to the next, so names count for more than values.

// Names that tell a field's use, without case and punctuation, the likeliest first.
var (
	timeNames   = []string{"ts", "timestamp", "time", "eventtime", "datetime", "t", "epoch", "unixtime", "date", "dt", "clock"}
	seriesNames = []string{"series", "metricname", "metric", "measurement", "name"}
	// All that these hold are labels.
	labelHolders = []string{"labels", "tags", "dimensions"}
	// Where Elastic's Beats describe themselves.
	beatsOwn = []string{"agent", "ecs", "event", "metricset", "@metadata", "service"}
)

func newMeaning(path string) meaning {
	plain := strings.Join(fieldname.Words(path), "")
	m := meaning{role: fieldname.Of(path), timeRank: slices.Index(timeNames, plain) + 1, nameRank: slices.Index(seriesNames, plain) + 1, held: -1}
	m.created = strings.Contains(plain, "creat") || strings.Contains(plain, "insert")
	m.updated = strings.Contains(plain, "updat") || strings.Contains(plain, "modif")
	parts := strings.Split(path, ".")
	switch i := slices.IndexFunc(parts[:len(parts)-1], func(part string) bool { return isOneOf([]byte(part), labelHolders) }); {
	case i == 0:
		m.held = len(parts[0]) + 1
	case i > 0, path == "service.address": // which is where a Beat has taken its numbers from
		m.held = 0
	}
	return m
}

// year2001 is when Unix time got ten digits. A smaller number is more likely a duration.
const year2001 = 1e18

// isMoment reports whether a value is a date, or Unix time in this century.
func isMoment(t token) bool {
	const year2100 = 4102444800e9
	if t.kind != number && t.kind != str {
		return false
	}
	ns, err := literal.Time(t.text, nil)
	return err == nil && (ns >= year2001 && ns < year2100 || isDate(t))
}

func isDate(t token) bool {
	return t.kind == str && len(t.text) >= len("2026-03-01") && t.text[4] == '-' && t.text[7] == '-'
}

// guessTime returns the field that holds the time, or nil. Of equals, the innermost object's wins.
func (d *Decoder) guessTime(r *mapping.Rule) *field {
	var best *field
	bestRank := 0
	for i := d.outer; i < len(d.fields); i++ {
		f := &d.fields[i]
		if f.inArray || f.used || f.kind != number && f.kind != str {
			continue
		}
		m, rank := d.meaningOf(f.path), 0
		switch moment := (m.timeRank > 0 || m.role == fieldname.Time || isDate(f.token)) && isMoment(f.token); {
		case m.timeRank > 0 && moment:
			rank = 200 - m.timeRank
		case m.created && d.rowUpdated:
		case moment && m.updated:
			rank = 110
		case moment && m.role == fieldname.Time:
			rank = 100
		case moment:
			rank = 90
		case m.timeRank > 0 && (f.kind == str || r.ReadsTime() || d.mayBeTime(f)):
			rank = 50 - m.timeRank
		}
		if rank > bestRank || rank == bestRank && rank > 0 && i >= d.element && d.element > d.outer {
			best, bestRank = f, rank
		}
	}
	return best
}

// mayBeTime judges a number that is named like a time but is no Unix time of this century. Where the
// record or its envelope has a date, it is more likely a duration or a temperature. A file may count
// seconds from its start.
func (d *Decoder) mayBeTime(f *field) bool {
	if d.recordTime > 0 || d.envelopeTime != 0 {
		_, ok := d.inOddUnit(f.text)
		return ok
	}
	return !bytes.EqualFold(f.path, []byte("date")) // such as 20260921
}

// withClock adds to a date without a time of day the one that another field holds.
func (d *Decoder) withClock(date token) []byte {
	if !isDate(date) || len(date.text) > len("2026-03-01") {
		return date.text
	}
	for _, f := range d.fields[d.outer:] {
		if f.kind == str && len(f.text) >= len("15:04") && f.text[2] == ':' && d.meaningOf(f.path).role == fieldname.Time {
			return slices.Concat(date.text, []byte("T"), f.text)
		}
	}
	return date.text
}

// guessName returns the field that names the series, or nil.
func (d *Decoder) guessName() *field {
	var best *field
	bestRank := len(seriesNames)
	for i := d.outer; i < len(d.fields); i++ {
		f := &d.fields[i]
		if f.top && !f.used && f.kind == str {
			if rank := d.meaningOf(f.path).nameRank; rank > 0 && rank <= bestRank {
				best, bestRank = f, rank
			}
		}
	}
	return best
}

// A use is what becomes of a field.
type use uint8

const (
	ignored use = iota
	asLabel
	asValue
)

// guessUses calls visit for each plain field from an index on that is still free, with the name that it would have.
func (d *Decoder) guessUses(from int, visit func(f *field, u use, name []byte)) {
	beats := d.own("ecs").kind == object || d.own("@metadata").kind == object
	// Some producers write every number as text. Where others are numbers, the "7" of a thing is its name.
	hasNumbers := slices.ContainsFunc(d.fields[d.outer:], func(f field) bool {
		if f.kind != number || f.inArray {
			return false
		}
		m := d.meaningOf(f.path)
		return m.timeRank == 0 && useOf(f.token, m, true) == asValue
	})
	for i := from; i < len(d.fields); i++ {
		f := &d.fields[i]
		if f.used || f.inArray || f.kind == null || f.kind >= array || len(f.path) == 0 {
			continue
		}
		head, _, _ := bytes.Cut(f.path, []byte("."))
		switch m := d.meaningOf(f.path); {
		case m.held >= 0:
			visit(f, asLabel, f.path[m.held:])
		case beats && isOneOf(head, beatsOwn), f.path[0] == '@', f.path[0] == '_', f.path[0] == '$':
		default:
			u, name := useOf(f.token, m, hasNumbers), bytes.TrimPrefix(f.path, []byte("fields."))
			if u == asLabel {
				name = bytes.TrimSuffix(name, []byte(".name"))
			}
			visit(f, u, name)
		}
	}
}

func isOneOf(name []byte, names []string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return len(name) == len(other) && strings.EqualFold(string(name), other) })
}

func useOf(t token, m meaning, hasNumbers bool) use {
	numeric := t.kind != str
	if !numeric {
		_, numeric = literal.Float(t.text)
		isName := hasNumbers && (m.role == fieldname.Thing || m.nameRank > 0) || len(t.text) > 1 && t.text[0] == '0'
		numeric = numeric && (!isName || bytes.IndexByte(t.text, '.') >= 0)
	}
	switch {
	case m.role == fieldname.Serial && t.kind == str && fieldname.NamesThing(t.text):
		return asLabel
	case m.role == fieldname.Serial, (m.role == fieldname.Time || m.timeRank > 0) && (!numeric || isMoment(t)):
		return ignored
	case m.role == fieldname.ThingID:
		return asLabel
	case m.role == fieldname.OtherID && fieldname.ShortID(t.text):
		return asLabel
	case numeric && m.role != fieldname.OtherID:
		return asValue
	case m.role == fieldname.Thing, m.nameRank > 0, m.role == fieldname.Unknown && (fieldname.ShortWord(t.text) || fieldname.ShortID(t.text) && t.text[0] == '0'):
		return asLabel
	}
	return ignored
}
