package decode

import (
	"bytes"

	"lintel/internal/metric"
)

// collectd emits a value list as the series plugin_type_source. A type that repeats the
// plugin is left out, and so is a source called "value".
//
// All are gauges: unless told otherwise, collectd has turned its counters into rates.
func (d *Decoder) collectd(e *entry) {
	s := &d.json
	var plugin, valueType []byte
	var values, sources []token
	for more := s.enter('{'); more; more = s.next('}') {
		switch key := s.key(); string(key) {
		case "values":
			values = s.elements(MaxSamples + 1)
		case "dsnames":
			sources = s.elements(MaxSamples + 1)
		case "plugin":
			plugin = s.value().text
		case "type":
			valueType = s.value().text
		case "host", "plugin_instance", "type_instance":
			d.addLabel(key, s.value().text)
		default:
			s.value()
		}
	}
	if s.failed() || len(plugin) == 0 || len(values) != len(sources) {
		d.refuse(ReasonUndecodable, `a collectd value list needs a "plugin", and as many "dsnames" as "values"`)
		return
	}
	t, ok := d.timeOf(e.time.text)
	if !ok {
		return
	}
	stem := plugin
	if len(valueType) > 0 && !bytes.Equal(valueType, plugin) {
		d.kept = d.kept[:0]
		stem = d.keep(d.join(plugin, valueType))
	}
	d.shareLabels()
	for i, source := range sources {
		name := stem
		if string(source.text) != "value" {
			name = d.join(stem, source.text)
		}
		if value, ok := numberOf(values[i]); ok {
			d.emit(name, t, value, metric.Gauge)
		} else {
			d.refuse(ReasonUndecodable, "the value %s is not a number", excerpt(values[i].text))
		}
	}
	d.sharing = false
}
