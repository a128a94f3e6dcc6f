package decode

import (
	"math"
	"strconv"
	"time"

	"lintel/internal/metric"
)

// kindNames are the values of the native form's "kind".
var kindNames = [...]string{metric.Gauge: "gauge", metric.Counter: "counter", metric.Delta: "delta", metric.RunningMean: "running-mean"}

// native emits the sample of an object in the native form, of which
// prometheus-kafka-adapter's is a case.
func (d *Decoder) native(e *entry) {
	value, ok := numberOf(e.value)
	switch {
	case e.value.kind == absent:
		d.refuse(ReasonUndecodable, `the object has no "value": each sample needs an object of its own, such as {"series":"cpu","ts":1790000000,"value":41.5}`)
		return
	case !ok:
		d.refuse(ReasonUndecodable, "the value %s is not a number", excerpt(e.value.text))
		return
	case e.hasUnknown:
		d.Ignored(d.unknown)
	}
	name := e.name.text
	if len(name) == 0 && len(d.identity.Name()) == 0 {
		if name = d.key; len(name) == 0 {
			d.refuse(ReasonUndecodable, `the object has no "series", and its record no key`)
			return
		}
		d.expanded += len(name) // a long key is read again for each sample
	}
	kind := metric.Unmarked
	for k := metric.Gauge; int(k) < len(kindNames) && len(e.kind) > 0; k++ {
		if string(e.kind) == kindNames[k] {
			kind = k
		}
	}
	t, ok := d.timeOf(e.time.text)
	if !ok {
		return
	}
	if kind != metric.RunningMean {
		d.emit(d.identity.Split(name), t, value, kind)
	} else if count, ok := numberOf(e.count); ok {
		d.emitRunningMean(d.identity.Split(name), t, count, value)
	} else {
		d.refuse(ReasonUndecodable, `a running mean needs a number as its "count"`)
	}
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
	if s.Kind != metric.Unmarked {
		dst = append(append(append(dst, `,"kind":"`...), kindNames[s.Kind]...), '"')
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
