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
	for _, resource := range metrics.ResourceMetrics().All() {
		d.identity.Reset()
		d.kept = d.kept[:0]
		d.addAttributes(resource.Resource().Attributes())
		for _, scope := range resource.ScopeMetrics().All() {
			for _, m := range scope.Metrics().All() {
				d.otlpMetric(m)
			}
		}
	}
}

func (d *Decoder) addAttributes(attributes pcommon.Map) {
	for name, value := range attributes.All() {
		d.addLabel(d.keepString(name), d.keepString(value.AsString()))
	}
}

func (d *Decoder) otlpMetric(m pmetric.Metric) {
	name := []byte(m.Name())
	switch m.Type() {
	case pmetric.MetricTypeGauge:
		d.otlpNumbers(name, m.Gauge().DataPoints(), metric.Gauge)
	case pmetric.MetricTypeSum:
		kind := metric.Gauge
		if m.Sum().IsMonotonic() {
			kind = counterKind(m.Sum().AggregationTemporality())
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
}

func counterKind(temporality pmetric.AggregationTemporality) metric.Kind {
	if temporality == pmetric.AggregationTemporalityDelta {
		return metric.Delta
	}
	return metric.Counter
}

func (d *Decoder) otlpNumbers(name []byte, points pmetric.NumberDataPointSlice, kind metric.Kind) {
	for _, p := range points.All() {
		value := math.NaN()
		switch {
		case p.Flags().NoRecordedValue():
		case p.ValueType() == pmetric.NumberDataPointValueTypeInt:
			value = float64(p.IntValue())
		case p.ValueType() == pmetric.NumberDataPointValueTypeDouble:
			value = p.DoubleValue()
		}
		d.atPoint(p.Attributes(), p.Timestamp(), func(t int64) { d.emit(name, t, value, kind) })
	}
}

// A distributionPoint is a point of a histogram of either sort, or of a summary.
type distributionPoint interface {
	Attributes() pcommon.Map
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
	d.atPoint(p.Attributes(), p.Timestamp(), func(t int64) { d.emitDistribution(name, t, count, sum, kind) })
}

// atPoint calls emit with a point's time, while its attributes are added to the resource's.
func (d *Decoder) atPoint(attributes pcommon.Map, timestamp pcommon.Timestamp, emit func(t int64)) {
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
	emit(t)
	d.identity.Truncate(labels)
	d.kept = d.kept[:kept]
}
