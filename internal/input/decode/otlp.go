package decode

import (
	"bytes"
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"google.golang.org/protobuf/encoding/protowire"

	"lintel/internal/metric"
)

// pdata builds a whole message in memory before its points can be counted, and an empty
// element costs it a hundred times its size. So elements are counted first.
const maxOTLPElements = 20 * MaxSamples

func (d *Decoder) decodeOTLPProto(message []byte) {
	d.form = otlpProto
	const levels = 6 // resource, scope, metric, its type, point, attribute
	if countElements(message, levels) > maxOTLPElements {
		d.abandon("the message has over %d OTLP elements", maxOTLPElements)
		return
	}
	d.otlp(new(pmetric.ProtoUnmarshaler).UnmarshalMetrics(message))
}

func (d *Decoder) decodeOTLPJSON(object []byte) {
	if bytes.Count(object, []byte("{")) > maxOTLPElements {
		d.abandon("the message has over %d OTLP elements", maxOTLPElements)
		return
	}
	d.otlp(new(pmetric.JSONUnmarshaler).UnmarshalMetrics(object))
}

// countElements counts the length-delimited fields of a protobuf message, so many levels deep.
func countElements(message []byte, levels int) (count int) {
	for levels > 0 && len(message) > 0 && count <= maxOTLPElements {
		number, wireType, tagSize := protowire.ConsumeTag(message)
		if tagSize < 0 || wireType == protowire.StartGroupType {
			break
		}
		size := protowire.ConsumeFieldValue(number, wireType, message[tagSize:])
		if size < 0 {
			break
		}
		if wireType == protowire.BytesType {
			content, _ := protowire.ConsumeBytes(message[tagSize:])
			count += 1 + countElements(content, levels-1)
		}
		message = message[tagSize+size:]
	}
	return count
}

func (d *Decoder) otlp(metrics pmetric.Metrics, err error) {
	if err != nil {
		d.refuse(ReasonUndecodable, "invalid OTLP metrics: %.200s", err)
		return
	}
	d.runs = d.runs[:0]
	oneResource := metrics.ResourceMetrics().Len() == 1
	for _, resource := range metrics.ResourceMetrics().All() {
		d.identity.Reset()
		d.kept = d.kept[:0]
		d.addAttributes(resource.Resource().Attributes())
		oneScope := oneResource && resource.ScopeMetrics().Len() == 1
		for _, scope := range resource.ScopeMetrics().All() {
			for _, m := range scope.Metrics().All() {
				from := len(d.samples)
				if d.otlpMetric(m); len(d.samples) > from && !oneScope {
					d.runs = append(d.runs, scopedRun{m.Name(), scope.Scope(), from, len(d.samples)})
				}
			}
		}
	}
	d.separateScopes()
	clear(d.runs) // they would keep the message in memory
}

func (d *Decoder) addAttributes(attributes pcommon.Map) {
	for name, value := range attributes.All() {
		d.addLabel(d.keepString(name), d.keepString(value.AsString()))
	}
}

func (d *Decoder) otlpMetric(m pmetric.Metric) {
	kept, name := len(d.kept), d.keepString(m.Name())
	switch m.Type() {
	case pmetric.MetricTypeGauge:
		d.otlpNumbers(name, m.Gauge().DataPoints(), metric.Gauge)
	case pmetric.MetricTypeSum:
		kind := metric.Gauge
		if m.Sum().IsMonotonic() {
			kind = counterKind(m.Sum().AggregationTemporality())
		} else if m.Sum().AggregationTemporality() == pmetric.AggregationTemporalityDelta {
			kind = metric.Change
		}
		d.otlpNumbers(name, m.Sum().DataPoints(), kind)
	case pmetric.MetricTypeHistogram:
		for _, p := range m.Histogram().DataPoints().All() {
			d.otlpDistribution(name, p, p.HasSum(), counterKind(m.Histogram().AggregationTemporality()))
		}
	case pmetric.MetricTypeExponentialHistogram:
		for _, p := range m.ExponentialHistogram().DataPoints().All() {
			d.otlpDistribution(name, p, p.HasSum(), counterKind(m.ExponentialHistogram().AggregationTemporality()))
		}
	case pmetric.MetricTypeSummary:
		for _, p := range m.Summary().DataPoints().All() {
			d.otlpDistribution(name, p, true, metric.Counter)
		}
	case pmetric.MetricTypeEmpty:
		d.refuse(ReasonUndecodable, "the OTLP metric %s has no known type", excerpt(name))
	}
	d.kept = d.kept[:kept]
}

func counterKind(temporality pmetric.AggregationTemporality) metric.Kind {
	if temporality == pmetric.AggregationTemporalityDelta {
		return metric.Delta
	}
	return metric.Counter
}

func (d *Decoder) otlpNumbers(name []byte, points pmetric.NumberDataPointSlice, kind metric.Kind) {
	first := len(d.samples)
	for _, p := range points.All() {
		value := math.NaN()
		switch {
		case p.Flags().NoRecordedValue():
		case p.ValueType() == pmetric.NumberDataPointValueTypeInt:
			value = float64(p.IntValue())
		case p.ValueType() == pmetric.NumberDataPointValueTypeDouble:
			value = p.DoubleValue()
		}
		before := len(d.samples)
		d.atPoint(p.Attributes(), p.StartTimestamp(), p.Timestamp(), func(t int64) { d.emit(name, t, value, kind) })
		if (kind == metric.Delta || kind == metric.Change) && before > first && len(d.samples) > before {
			d.addUpLastTwo()
		}
	}
}

// addUpLastTwo makes one sample of two amounts for the same series and interval.
func (d *Decoder) addUpLastTwo() {
	n := len(d.samples)
	if a, b := &d.samples[n-2], &d.samples[n-1]; a.Time == b.Time && a.Start == b.Start && bytes.Equal(a.Series, b.Series) && !math.IsNaN(a.Value+b.Value) {
		a.Value += b.Value
		d.samples = d.samples[:n-1]
	}
}

// A distributionPoint is a point of a histogram of either sort, or of a summary.
type distributionPoint interface {
	Attributes() pcommon.Map
	StartTimestamp() pcommon.Timestamp
	Timestamp() pcommon.Timestamp
	Flags() pmetric.DataPointFlags
	Count() uint64
	Sum() float64
}

func (d *Decoder) otlpDistribution(name []byte, p distributionPoint, hasSum bool, kind metric.Kind) {
	count, sum := float64(p.Count()), p.Sum()
	if p.Flags().NoRecordedValue() {
		count = math.NaN()
	}
	if !hasSum {
		sum = math.NaN()
	}
	d.atPoint(p.Attributes(), p.StartTimestamp(), p.Timestamp(), func(t int64) { d.emitDistribution(name, t, count, sum, kind) })
}

// atPoint calls emit with a point's time, while its attributes are added to the resource's.
func (d *Decoder) atPoint(attributes pcommon.Map, start, timestamp pcommon.Timestamp, emit func(t int64)) {
	if timestamp > math.MaxInt64 {
		d.refuse(ReasonUndecodable, "the time %d lies after the year 2261", uint64(timestamp))
		return
	}
	t, ok := int64(timestamp), true
	if t == 0 {
		t, ok = d.timeOfRecord()
	}
	if !ok || d.abandoned {
		return
	}
	labels, kept := d.identity.Len(), len(d.kept)
	d.addAttributes(attributes)
	d.start = max(int64(start), 0)
	emit(t)
	d.start = 0
	d.identity.Truncate(labels)
	d.kept = d.kept[:kept]
}
