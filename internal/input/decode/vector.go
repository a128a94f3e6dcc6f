package decode

import (
	"bytes"
	"math"

	"lintel/internal/metric"
)

// vector emits the samples of a Vector metric. The scanner stands at the member that
// is named after the metric's type.
func (d *Decoder) vector(e *entry) {
	t, ok := d.timeOf(e.time.text)
	if !ok {
		return
	}
	name := e.name.text
	if len(e.namespace) > 0 && len(name) > 0 {
		d.kept = d.kept[:0]
		name = d.keep(d.join(e.namespace, name))
	}
	counted := metric.Counter
	if bytes.EqualFold(e.kind, []byte("incremental")) {
		counted = metric.Delta
	}
	if counted == metric.Delta && e.interval > 0 {
		if ms, ok := numberOf(d.json.valueAt(e.interval)); ok && ms > 0 && ms < 1e9 && t > year2001 {
			d.start = t - int64(ms*1e6)
		}
	}
	v := vectorValue{sum: math.NaN()}
	v.read(&d.json)
	switch metricType := string(e.bodyName); {
	case !v.found || v.invalid || d.json.failed():
		d.refuse(ReasonUndecodable, "the %s %s has no numeric value", e.bodyName, excerpt(name))
	case metricType == "counter":
		d.emit(name, t, v.value, counted)
	case metricType == "gauge" && counted == metric.Delta:
		d.emit(name, t, v.value, metric.Change)
	case metricType == "gauge" || metricType == "set":
		d.emit(name, t, v.value, metric.Gauge)
	default:
		d.emitDistribution(name, t, v.count, v.sum, counted)
	}
	d.start = 0
}

// A vectorValue holds what matters of any of Vector's metric types.
type vectorValue struct {
	value, count, sum float64
	found, invalid    bool
}

func (v *vectorValue) read(s *scanner) {
	for more := s.enter('{'); more; more = s.next('}') {
		switch key, next := string(s.key()), s.peek(); {
		case key == "value":
			v.value, v.found = v.number(s), true
		case key == "count":
			v.count, v.found = v.number(s), true
		case key == "sum":
			v.sum = v.number(s)
		case key == "values" && next == '[': // a set is modelled by its size
			v.found = true
			for more := s.enter('['); more; more = s.next(']') {
				s.value()
				v.value++
			}
		case key == "samples" && next == '[':
			v.readSamples(s)
		case next == '{': // a sketch lies two objects deeper
			v.read(s)
		default:
			s.value()
		}
	}
}

// readSamples reads a distribution, in which each value stands for "rate" observations.
func (v *vectorValue) readSamples(s *scanner) {
	v.found, v.sum = true, 0
	for more := s.enter('['); more; more = s.next(']') {
		value, rate := math.NaN(), 1.0
		for more := s.enter('{'); more; more = s.next('}') {
			switch string(s.key()) {
			case "value":
				value = v.number(s)
			case "rate":
				rate = v.number(s)
			default:
				s.value()
			}
		}
		v.count += rate
		v.sum += float64(value * rate) // rounded here, so that every CPU gives one result
	}
}

func (v *vectorValue) number(s *scanner) float64 {
	value, ok := numberOf(s.value())
	v.invalid = v.invalid || !ok
	return value
}
