package decode

import (
	"bytes"
	"slices"

	"lintel/internal/input/literal"
	"lintel/internal/metric"
)

// A numericField waits for the rest of its Telegraf metric, which may tell its kind.
type numericField struct {
	name  []byte
	value float64
}

// telegraf emits a sample for each number and boolean among an object's "fields".
func (d *Decoder) telegraf(e *entry) {
	// json_timestamp_units may be any power of ten, and Telegraf is no older than 2015.
	const year2015, year2040 = 1420070400e9, 2208988800e9
	t, ok := inAnyUnit(e.time.text)
	if !ok || t < year2015 || t > year2040 {
		if t, ok = d.timeOf(e.time.text); !ok {
			return
		}
	}
	s := &d.json
	d.numbers = d.numbers[:0]
	for more := s.enter('{'); more && len(d.numbers) <= MaxSamples; more = s.next('}') {
		field, token := s.key(), s.value()
		if value, ok := numberOf(token); ok && token.kind != str {
			d.numbers = append(d.numbers, numericField{field, value})
		}
	}
	d.emitFields(e.name.text, t)
}

// emitFields emits d.numbers as measurement_field, with the kinds that Telegraf's inputs show.
func (d *Decoder) emitFields(measurement []byte, t int64) {
	if d.shareLabels(); len(d.numbers)*len(d.sharedLabels) > maxExpandedBytes && !d.abandoned {
		d.abandon(tooExpanded, maxExpandedBytes)
	}
	kind, buckets := metric.Unmarked, false
	switch {
	case len(d.identity.Value("metric_type")) > 0:
		// StatsD and Micrometer start each interval from zero, so a count is a level.
		if !slices.ContainsFunc(d.numbers, showsRunningCount) {
			kind = metric.Gauge
		}
	case len(d.numbers) == 1 && string(d.numbers[0].name) == "counter": // a scraped metric's field is its type
		kind = metric.Counter
	case len(d.numbers) > 2:
		for i := range d.numbers {
			buckets = buckets || string(d.numbers[i].name) == "+Inf"
		}
	}
	for _, f := range d.numbers {
		k := kind
		if buckets {
			if _, bound := literal.Float(f.name); bound {
				k = metric.Counter
			}
		}
		d.emit(d.join(measurement, f.name), t, f.value, k)
	}
	d.sharing = false
}

// showsRunningCount knows a total, and the fields of Dropwizard, which has the tag metric_type too
// but never starts again from zero.
func showsRunningCount(f numericField) bool {
	return string(f.name) == "m1_rate" || string(f.name) == "p999" || bytes.HasSuffix(f.name, []byte("_total"))
}
