package decode

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"lintel/internal/input/fieldname"
	"lintel/internal/input/mapping"
	"lintel/internal/metric"
)

// unasked is the rule that leaves everything to be worked out.
var unasked mapping.Rule

// anyJSON reads an object that is in no producer's format, and whose fields are in hand.
// It returns what is wrong with one that it cannot read at all.
func (d *Decoder) anyJSON(e *entry, c choice) (fault string) {
	d.element = d.outer
	d.release()
	rule, hasValue := c.rule, e.value.kind != absent && e.value.kind < array
	if rule == nil {
		rule = &unasked
	}
	isNative := d.own("series").kind == str || len(d.identity.Name()) > 0
	switch {
	case d.abandoned:
	case !hasValue && (d.unwrap() || d.answer()):
	case d.draft != nil:
		d.makeDraft(e)
	case c.rule == nil && c.unfit != "" && (!hasValue || !isNative):
		return c.unfit
	case hasValue && !e.badLabels && e.name.kind <= str && (isNative || len(e.name.text) > 0 || rule.Name != "" || d.namedByKey(rule)):
		d.nativeWith(e, rule)
	case e.value.kind == absent && isNative, d.wrapped && !hasValue:
		return noValue
	default:
		return d.record(rule)
	}
	return ""
}

// namedByKey reports whether an object with a value and no name is a sample of the record's key.
func (d *Decoder) namedByKey(r *mapping.Rule) bool {
	if len(d.key) == 0 || r.Prefix != "" {
		return false
	}
	if !d.inner {
		return true
	}
	labelled := d.guessName() != nil || isFramed(d.key)
	d.guessUses(d.outer, func(_ *field, u use, _ []byte) { labelled = labelled || u == asLabel })
	return !labelled
}

// release forgets which fields have been used.
func (d *Decoder) release() {
	for i := range d.fields {
		d.fields[i].used = false
	}
}

// nativeWith reads an object in the native form with what a rule adds. Fields beside the value
// become labels unasked only inside an envelope or a schema's frame: in a plain message that
// would change the identity of series that are already modelled.
func (d *Decoder) nativeWith(e *entry, r *mapping.Rule) {
	d.kept = d.kept[:0]
	d.addMappedLabels(r, d.fields)
	_, known := kindOf(e.kind)
	if len(e.kind) == 0 || !known && (r.Kind != metric.Unmarked || d.inner || d.isUsed("kind")) {
		e.kind = []byte(r.Kind.String())
	}
	if r.Name != "" {
		e.name = d.find(r.Name)
	} else if d.isUsed("name") && d.own("series").kind == absent && r.Prefix != "" { // it has become a label
		e.name = token{}
	}
	if r.Prefix != "" && d.own("series").kind == absent {
		e.name.text = d.nameOf(r.Prefix, e.name.text, nil)
	}
	if r.Time != "" || r.ReadsTime() || e.time.kind == absent && d.hasOtherTime(r) {
		var ok bool
		if e.at, ok = d.mappedTime(r); !ok {
			return
		}
		e.dated = true
	}
	if d.inner && r.Labels == nil {
		for _, name := range []string{"value", "count", "counted_since"} {
			d.find(name)
		}
		if known {
			d.find("kind")
		}
		d.guessUses(d.outer, func(f *field, u use, name []byte) {
			if f.used = u == asLabel && d.meaningOf(f.path).nameRank == 0; f.used {
				d.addLabel(name, f.text)
			}
		})
	}
	if e.hasUnknown { // those that the rule has not taken are still ignored
		d.unknown = slices.DeleteFunc(d.unknown, func(u field) bool { return d.isUsed(string(u.path)) })
		e.hasUnknown = len(d.unknown) > 0
	}
	d.native(e)
}

// hasOtherTime reports whether a native sample without a time is dated by another field. A plain
// message keeps its record's time, unless it has none or a mapping applies.
func (d *Decoder) hasOtherTime(r *mapping.Rule) bool {
	d.find("start") // neither of these is the sample's own time
	d.find("counted_since")
	f := d.guessTime(r)
	return d.inner || f != nil && d.meaningOf(f.path).timeRank > 0 && (r != &unasked || d.recordTime <= 0)
}

// isUsed reports whether the member with this name, or anything in it, has been used.
func (d *Decoder) isUsed(name string) bool {
	return slices.ContainsFunc(d.fields, func(f field) bool {
		return f.used && isOneOf(f.path[:min(len(name), len(f.path))], []string{name}) && (len(f.path) == len(name) || f.path[len(name)] == '.')
	})
}

// record emits the samples of the fields in hand. It returns what is wrong if there can be none.
func (d *Decoder) record(r *mapping.Rule) (fault string) {
	d.form, d.kept = plainJSON, d.kept[:0]
	d.identity.Reset()
	d.addMappedLabels(r, d.fields)
	for _, v := range r.Values {
		d.find(v.Path) // so that no guess takes it
	}
	if r == &unasked && d.envelopeTime == 0 && d.guessTime(r) == nil {
		return noValue + " with a name, and no time"
	}
	var name []byte
	if r.Name != "" {
		name = d.find(r.Name).text
	} else if f := d.guessName(); f != nil {
		name, f.used = f.text, true
	}
	name = d.identity.Split(name)
	t, ok := d.mappedTime(r)
	if !ok {
		return ""
	}
	kind, mean, hasMean := r.Kind, 0.0, false
	if marked, known := kindOf(d.own("kind").text); known && marked != metric.Unmarked && marked != metric.RunningMean && d.find("kind").kind == str {
		kind = marked
	}
	if r.Values == nil {
		mean, hasMean = d.statisticMean()
	}
	if r.Labels == nil {
		d.addGuessedLabels()
	}
	first, found := len(d.samples), hasMean
	d.shareLabels()
	if r.Values == nil && (len(d.fields)-d.element)*len(d.sharedLabels) > maxExpandedBytes {
		d.abandon(tooExpanded, maxExpandedBytes)
	}
	if hasMean {
		d.emit(d.nameOf(r.Prefix, name, valueText), t, mean, metric.Gauge)
	}
	emit := func(f *field, suffix []byte) {
		f.used, found = true, true
		if value, ok := numberOf(f.token); ok {
			d.emit(d.nameOf(r.Prefix, name, suffix), t, value, kind)
		} else {
			d.refuse(ReasonUndecodable, "the value %s of the field %s is not a number", excerpt(f.text), excerpt(f.path))
		}
	}
	d.eachMapped(r.Values, d.fields, func(f *field, v mapping.Field, suffix []byte) {
		if len(suffix) == 0 && len(name)+len(r.Prefix) == 0 {
			suffix = f.path
		}
		if _, numeric := numberOf(f.token); !v.Wild() || numeric && f.kind != null && len(f.text) > 0 {
			emit(f, suffix)
		}
	})
	if r.Values == nil {
		d.guessUses(d.element, func(f *field, u use, suffix []byte) {
			if u == asValue {
				emit(f, suffix)
				f.used = d.meaningOf(f.path).role != fieldname.Thing // the watcher may find that "sensor":7 is a name
			}
		})
	}
	if d.sharing = false; !found {
		return noValue + ", and no other number"
	}
	d.watchUnused(first, d.fields[d.outer:])
	return ""
}

var valueText = []byte("value")

// addGuessedLabels also reads a list such as "tags":["host:a"].
func (d *Decoder) addGuessedLabels() {
	d.guessUses(d.outer, func(f *field, u use, name []byte) {
		if u == asLabel {
			d.addLabel(name, f.text)
			f.used = true
		}
	})
	tags := d.own("tags")
	for _, tag := range children(tags) {
		if i := bytes.IndexAny(tag.text, ":="); i > 0 && tag.kind == str && tags.kind == array {
			d.addLabel(tag.text[:i], tag.text[i+1:])
		}
	}
}

// statisticMean reads a value such as {"sum":6,"count":3,"max":3}, as CloudWatch streams it.
func (d *Decoder) statisticMean() (mean float64, ok bool) {
	value := d.own("value")
	sum, hasSum := numberOf(member(value, "sum"))
	count, hasCount := numberOf(member(value, "count"))
	if !hasSum || !hasCount {
		return 0, false
	}
	d.eachMapped([]mapping.Field{{Path: "value.*"}}, d.fields, func(*field, mapping.Field, []byte) {})
	if count == 0 {
		return math.NaN(), true
	}
	return sum / count, true
}

// nameOf joins the parts that are there. A field called value adds nothing to a name.
func (d *Decoder) nameOf(prefix string, name, suffix []byte) []byte {
	d.joined = append(d.joined[:0], prefix...)
	for i, part := range [][]byte{name, suffix} {
		if len(part) == 0 || i == 1 && len(d.joined) > 0 && bytes.EqualFold(part, valueText) {
			continue
		}
		if len(d.joined) > 0 {
			d.joined = append(d.joined, '_')
		}
		d.joined = append(d.joined, part[:min(len(part), MaxNameBytes+1)]...)
	}
	return d.joined
}

// refuseObject refuses the object in hand, and describes its shape.
func (d *Decoder) refuseObject(fault string) {
	if d.err != nil { // only the first fault is told
		d.refuse(ReasonUndecodable, "")
		return
	}
	const most = 10
	var members []string
	hint := "a mapping (LINTEL_MAPPING) can say where its name, time, labels and values are"
	for _, f := range d.fields[d.outer:] {
		if f.top && len(members) < most {
			members = append(members, fmt.Sprintf("%.40q: %s", f.path, tokenNames[f.kind]))
		} else if f.top && len(members) == most {
			members = append(members, "...")
		}
	}
	if list := d.firstList(); list != nil && d.mapping == nil {
		hint = fmt.Sprintf("a mapping (LINTEL_MAPPING) with `each: %.60s` reads the elements of that array", list.path)
	}
	d.refuse(ReasonUndecodable, "%s; it has the shape {%s}; %s", fault, strings.Join(members, ", "), hint)
}

var tokenNames = [...]string{null: "null", boolean: "boolean", number: "number", str: "text", array: "array", object: "object"}

// firstList returns the first field of the innermost element that is an array of objects, or nil.
func (d *Decoder) firstList() *field {
	for i := d.element; i < len(d.fields); i++ {
		if f := &d.fields[i]; f.kind == array && bytes.HasPrefix(bytes.TrimSpace(f.text[1:]), []byte("{")) {
			return f
		}
	}
	return nil
}
