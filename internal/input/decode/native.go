package decode

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"lintel/internal/input/literal"
	"lintel/internal/metric"
)

// kindWords are the values of "kind": the native form's own, and what other systems call them.
// Those that leave open how values add up are Unmarked.
var kindWords = map[string]metric.Kind{
	"gauge": metric.Gauge, "counter": metric.Counter, "delta": metric.Delta, "running-mean": metric.RunningMean, "level-change": metric.Change,
	"cumulative": metric.Counter, "monotonic": metric.Counter, "derive": metric.Counter, "incremental": metric.Delta, "rate": metric.Gauge,
	"auto": metric.Unmarked, "absolute": metric.Unmarked, "untyped": metric.Unmarked, "unknown": metric.Unmarked, "metric": metric.Unmarked,
	"histogram": metric.Unmarked, "summary": metric.Unmarked,
}

func kindOf(word []byte) (kind metric.Kind, known bool) {
	switch string(word) {
	case "":
		return metric.Unmarked, true
	case "gauge":
		return metric.Gauge, true
	case "counter":
		return metric.Counter, true
	}
	if kind, known = kindWords[string(word)]; !known {
		kind, known = kindWords[strings.ReplaceAll(strings.ToLower(strings.TrimSpace(string(word))), "_", "-")]
	}
	return kind, known
}

// native emits the sample of an object in the native form, of which
// prometheus-kafka-adapter's is a case.
func (d *Decoder) native(e *entry) {
	d.form = nativeJSON
	value, ok := numberOf(e.value)
	kind, known := metric.Unmarked, true
	if len(e.kind) > 0 {
		kind, known = kindOf(e.kind)
	}
	if !known { // a producer may mean something else by this member, such as the kind of a sensor
		d.passOver(e, []byte("kind"), token{str, e.kind})
	}
	switch {
	case e.value.kind == absent:
		d.refuse(ReasonUndecodable, `the object has no "value": each sample needs an object of its own, such as {"series":"cpu","ts":1790000000,"value":41.5}`)
		return
	case !ok:
		d.refuse(ReasonUndecodable, "the value %s is not a number", excerpt(e.value.text))
		return
	}
	name := e.name.text
	if len(name) == 0 && len(d.identity.Name()) == 0 {
		if name = d.key; len(name) == 0 {
			d.refuse(ReasonUndecodable, `the object has no "series", and its record no key`)
			return
		}
		d.expanded += len(name) // a long key is read again for each sample
	}
	t := e.at
	if !e.dated {
		if t, ok = d.timeOf(e.time.text); !ok {
			return
		}
	}
	if e.start > 0 {
		if start, err := literal.Time(d.json.valueAt(e.start).text, nil); err == nil { // the value is of use without it
			d.start = start
		}
	}
	first := len(d.samples)
	if kind != metric.RunningMean {
		d.emit(d.identity.Split(name), t, value, kind)
	} else if count, ok := numberOf(e.count); ok {
		d.emitRunningMean(d.identity.Split(name), t, count, value)
	} else {
		d.refuse(ReasonUndecodable, `a running mean needs a number as its "count"`)
	}
	if d.start = 0; e.hasUnknown {
		d.reportUnknown(first)
	}
}

// passOver keeps a member that the native form does not have, if anyone wants to know.
func (d *Decoder) passOver(e *entry, key []byte, value token) {
	if d.Ignored == nil && d.watcher.advise == nil {
		return
	}
	if !e.hasUnknown {
		e.hasUnknown, d.unknown = true, d.unknown[:0]
	}
	if len(d.unknown) < mostIgnored {
		d.unknown = append(d.unknown, field{path: key, token: value})
	}
}

// reportUnknown passes on the members that the sample at an index did not use.
func (d *Decoder) reportUnknown(index int) {
	for _, f := range d.unknown {
		if d.Ignored != nil {
			d.Ignored(f.path)
		}
		if f.kind != object || !d.watcher.watching() {
			continue
		}
		for key, value := range children(f.token) {
			if len(d.unknown) < mostIgnored {
				d.unknown = append(d.unknown, field{path: slices.Concat(f.path, []byte("."), key), token: value})
			}
		}
	}
	d.watchUnused(index, d.unknown)
}

// AppendNative appends a message in the native form that decodes to exactly s.
func AppendNative(dst []byte, s metric.Sample) []byte {
	dst = append(dst, `{"series":"`...)
	for _, c := range s.Series { // an identity holds no control characters
		if c == '"' || c == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, c)
	}
	dst = append(dst, `","ts":"`...)
	dst = time.Unix(0, s.Time).UTC().AppendFormat(dst, time.RFC3339Nano)
	dst = appendNumber(append(dst, `","value":`...), s.Value)
	if s.Kind == metric.RunningMean {
		dst = appendNumber(append(dst, `,"count":`...), s.Count)
	}
	if s.Start != 0 {
		dst = append(time.Unix(0, s.Start).UTC().AppendFormat(append(dst, `,"counted_since":"`...), time.RFC3339Nano), '"')
	}
	if s.Kind != metric.Unmarked {
		dst = append(append(append(dst, `,"kind":"`...), s.Kind.String()...), '"')
	}
	return append(dst, '}')
}

func appendNumber(dst []byte, value float64) []byte {
	switch size := math.Abs(value); {
	case math.IsNaN(size):
		return append(dst, "null"...)
	case math.IsInf(size, 0):
		return append(strconv.AppendFloat(append(dst, '"'), value, 'g', -1, 64), '"')
	case size >= 1 && size < 1e21:
		return strconv.AppendFloat(dst, value, 'f', -1, 64)
	}
	return strconv.AppendFloat(dst, value, 'g', -1, 64)
}
