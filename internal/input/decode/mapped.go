package decode

import (
	"fmt"
	"slices"

	"lintel/internal/input/mapping"
)

// A choice is the rule of the mapping that fits an object, or else what the nearest one lacks.
type choice struct {
	rule  *mapping.Rule
	unfit string
}

// choose picks the rule for the object in hand.
func (d *Decoder) choose() (c choice) {
	for i := range d.mapping.Rules {
		r := &d.mapping.Rules[i]
		if slices.ContainsFunc(r.Match, func(m mapping.Field) bool { return string(d.find(m.Path).text) != m.Name }) {
			continue
		}
		lacks := d.lacks(r, len(r.Each) == 0)
		if lacks == "" {
			return choice{rule: r}
		}
		if c.unfit == "" {
			c.unfit = fmt.Sprintf("the mapping in line %d needs %s", r.Line, lacks)
		}
	}
	return c
}

// lacks names what a rule needs and the fields in hand do not have.
func (d *Decoder) lacks(r *mapping.Rule, innermost bool) string {
	if !innermost {
		if d.find(r.Each[0]).kind < array {
			return fmt.Sprintf("the array %q", r.Each[0])
		}
		return ""
	}
	for _, path := range []string{r.Name, r.Time} {
		if path != "" && path != mapping.RecordTime && d.find(path).kind == absent {
			return fmt.Sprintf("the field %q", path)
		}
	}
	for _, v := range r.Values {
		if slices.ContainsFunc(d.fields[d.outer:], func(f field) bool { _, ok := v.Matches(f.path); return ok }) {
			return ""
		}
	}
	if len(r.Values) > 0 {
		return fmt.Sprintf("the field %q", r.Values[0].Path)
	}
	return ""
}

// fanOut reads the fields in hand by a rule that names its values, once for each element of its arrays.
func (d *Decoder) fanOut(r *mapping.Rule, arrays []string) {
	if len(arrays) == 0 {
		d.release()
		if lacks := d.lacks(r, true); lacks != "" {
			d.refuse(ReasonUndecodable, "the mapping in line %d needs %s in each element of %q", r.Line, lacks, r.Each[len(r.Each)-1])
		} else if fault := d.record(r); fault != "" {
			d.refuseObject(fault)
		}
		return
	}
	list := d.find(arrays[0])
	// What the list holds is read one element at a time, not as fields of the whole. What is too long
	// for a name or a label is of no use to an element, and would be gone over again for each.
	inside := mapping.Field{Path: arrays[0] + ".*"}
	d.fields = d.fields[:d.outer+len(slices.DeleteFunc(d.fields[d.outer:], func(f field) bool {
		_, ok := inside.Matches(f.path)
		return ok || len(f.text) > MaxSeriesBytes && !slices.Contains(arrays[1:], string(f.path))
	}))]
	fields, paths, enclosing := len(d.fields), len(d.paths), slices.Clone(d.fields[d.outer:])
	cost := 0
	for _, f := range d.fields {
		cost += 16 + min(len(f.text), MaxSeriesBytes)/64
	}
	for key, element := range children(list) {
		// The enclosing fields are gone over again for each element.
		if d.expanded += cost; d.expanded > maxExpandedBytes {
			d.abandon("the array %q has too many elements for an object of %d fields", arrays[0], fields)
		}
		if d.abandoned {
			return
		}
		d.fields, d.paths, d.element = append(d.fields[:d.outer], enclosing...), d.paths[:paths], fields
		if key != nil {
			d.fields = append(d.fields, field{path: []byte(mapping.Member), token: token{str, key}})
		}
		if element.kind < array {
			d.fields = append(d.fields, field{path: []byte("value"), token: element, top: true})
		}
		d.flatten(field{token: element})
		d.fanOut(r, arrays[1:])
	}
}

// eachMapped marks the fields that a rule lists as used, and visits them with the names that it
// gives them, which last until d.kept is cut back. A * matches only fields that are still free.
func (d *Decoder) eachMapped(listed []mapping.Field, fields []field, visit func(f *field, listed mapping.Field, name []byte)) {
	for _, l := range listed {
		if l.Path == mapping.RecordKey {
			visit(&field{path: []byte(l.Path), token: d.keyText()}, l, d.keepString(l.Name))
		}
		for i := len(fields) - 1; i >= 0 && !l.Wild(); i-- {
			if f := &fields[i]; string(f.path) == l.Path {
				f.used = true
				visit(f, l, d.keepString(l.Name))
				break
			}
		}
		for i := 0; i < len(fields) && l.Wild(); i++ {
			if rest, ok := l.Matches(fields[i].path); ok && !fields[i].used && fields[i].kind < array && !fields[i].inArray && (l.Path != "*" || i >= d.element) {
				start := len(d.kept)
				d.kept = append(append(d.kept, l.Name...), rest...)
				fields[i].used = true
				visit(&fields[i], l, d.kept[start:])
			}
		}
	}
}

func (d *Decoder) addMappedLabels(r *mapping.Rule, fields []field) {
	d.eachMapped(r.Labels, fields, func(f *field, _ mapping.Field, name []byte) {
		if f.kind != object {
			d.addLabel(name, f.text)
			return
		}
		for key, value := range children(f.token) {
			d.addLabel(key, value.text)
		}
	})
}

// mappedTime reads the time of the fields in hand. Without one it is the envelope's or the record's.
func (d *Decoder) mappedTime(r *mapping.Rule) (t int64, ok bool) {
	var text []byte
	switch r.Time {
	case mapping.RecordTime:
	case "":
		if f := d.guessTime(r); f != nil {
			text, f.used = d.withClock(f.token), true
		}
	default:
		text = d.find(r.Time).text
	}
	if len(text) == 0 || !r.ReadsTime() {
		return d.timeOf(text)
	}
	t, err := r.ParseTime(text)
	if err != nil {
		d.refuse(ReasonUndecodable, "the time %s %v", excerpt(text), err)
	}
	return t, err == nil
}
