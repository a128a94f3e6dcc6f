package decode

import (
	"bytes"
	"slices"

	"lintel/internal/input/mapping"
)

// Draft returns a rule to start a mapping from: the one that spells out how the first plain JSON
// object of a message is best read. It returns nil if the message has no such object with a number.
func Draft(key, value []byte, schemas Schemas) *mapping.Rule {
	d := Decoder{schemas: schemas, draft: new(mapping.Rule)}
	if _, _ = d.Append(nil, key, value, 1); d.draft.Labels == nil { // the samples are not wanted
		return nil
	}
	return d.draft
}

func (d *Decoder) makeDraft(e *entry) {
	if d.draft.Labels != nil {
		return
	}
	r := mapping.Rule{Labels: []mapping.Field{}, Time: mapping.RecordTime}
	native := e.value.kind != absent && e.value.kind < array
	if d.wrapped && !native {
		return
	}
	for list := d.firstList(); list != nil && !native; list = d.firstList() {
		r.Each, d.element = append(r.Each, string(list.path)), len(d.fields)
		for _, element := range children(list.token) {
			d.flatten(field{token: element})
			break
		}
	}
	if f := d.guessTime(&r); f != nil {
		r.Time, f.used = string(f.path), true
	}
	if f := d.guessName(); f != nil {
		r.Name, f.used = string(f.path), true
	}
	if native {
		d.find("kind")
	}
	d.guessUses(d.outer, func(f *field, u use, name []byte) {
		// The native form reads its own labels.
		held := native && (bytes.HasPrefix(f.path, []byte("labels.")) || bytes.HasPrefix(f.path, []byte("tags.")))
		if u == asLabel && !held && !slices.ContainsFunc(r.Labels, func(l mapping.Field) bool { return l.Name == string(name) }) && len(r.Labels) < MaxLabels {
			r.Labels = append(r.Labels, mapping.Field{Path: string(f.path), Name: string(name)})
		}
	})
	_, hasMean := d.statisticMean()
	d.guessUses(d.element, func(f *field, u use, name []byte) {
		if u == asValue && !native && !hasMean {
			r.Values = append(r.Values, mapping.Field{Path: string(f.path), Name: string(name)})
		}
	})
	if native || hasMean || len(r.Values) > 0 {
		*d.draft = r
	}
}
