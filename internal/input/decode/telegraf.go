package decode

import "lintel/internal/metric"

// telegraf emits a sample for each number and boolean among an object's "fields".
func (d *Decoder) telegraf(e *entry) {
	t, ok := d.timeOf(e.time.text)
	if !ok {
		return
	}
	s := &d.json
	for more := s.enter('{'); more; more = s.next('}') {
		field, token := s.key(), s.value()
		if value, ok := numberOf(token); ok && token.kind != str {
			d.emit(d.join(e.name.text, field), t, value, metric.Unmarked)
		}
	}
}
