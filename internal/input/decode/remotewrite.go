package decode

import (
	"encoding/binary"
	"iter"
	"math"
	"unicode/utf8"

	"github.com/klauspost/compress/snappy"
	"google.golang.org/protobuf/encoding/protowire"

	"lintel/internal/metric"
)

// Field numbers of Prometheus' remote-write protocol, versions 1 and 2.
const (
	v1Series, v1Metadata = 1, 3 // of a request
	v2Symbols, v2Series  = 4, 5

	seriesLabels, seriesSamples       = 1, 2 // of a series
	v1Histograms                      = 4
	v2Histograms, v2Metadata, v2Start = 3, 5, 6

	metadataType, metadataName = 1, 2

	sampleValue, sampleTime, sampleStart = 1, 2, 3

	histogramCount, histogramFloatCount, histogramSum, histogramHint, histogramTime = 1, 2, 3, 14, 15
)

// A wireValue is the content of a protobuf field: its bytes, or its number.
type wireValue struct {
	bytes  []byte
	number uint64
}

// wireFields yields the fields of a protobuf message. It refuses one that is damaged.
func (d *Decoder) wireFields(message []byte) iter.Seq2[protowire.Number, wireValue] {
	return func(yield func(protowire.Number, wireValue) bool) {
		for len(message) > 0 && !d.abandoned {
			number, wireType, tagSize := protowire.ConsumeTag(message)
			var v wireValue
			size := -1
			switch rest := message[max(tagSize, 0):]; {
			case tagSize < 0:
			case wireType == protowire.BytesType:
				v.bytes, size = protowire.ConsumeBytes(rest)
			case wireType == protowire.VarintType:
				v.number, size = protowire.ConsumeVarint(rest)
			case wireType == protowire.Fixed64Type:
				v.number, size = protowire.ConsumeFixed64(rest)
			case wireType == protowire.Fixed32Type:
				_, size = protowire.ConsumeFixed32(rest)
			}
			if size < 0 {
				d.discard(ReasonUndecodable, "the remote-write request is damaged or cut short")
				return
			}
			if message = message[tagSize+size:]; !yield(number, v) {
				return
			}
		}
	}
}

// isRemoteWrite looks at the first field. That of version 1 has the tags of an OTLP resource
// three levels deep, but then a label's value where OTLP has nothing or a number.
func isRemoteWrite(message []byte) bool {
	const firstField, secondField, metadata, symbol, typeField = 0x0a, 0x12, 0x1a, 0x22, 0x08
	inside := func(field []byte) (content, rest []byte) {
		if len(field) == 0 || field[0] != firstField {
			return nil, nil
		}
		content, size := protowire.ConsumeBytes(field[1:])
		return content, field[1+max(size, 0):]
	}
	switch {
	case len(message) < 3:
		return false
	case message[0] == symbol: // the first is empty
		return message[1] == 0
	case message[0] == metadata:
		content, _ := protowire.ConsumeBytes(message[1:])
		return len(content) > 0 && (content[0] == typeField || content[0] == secondField)
	}
	series, _ := inside(message)
	label, _ := inside(series)
	name, rest := inside(label)
	return len(name) > 0 && len(rest) > 0 && rest[0] == secondField
}

// snappyLength returns the unpacked length of a message that begins as a remote-write request
// does in Snappy's block format: with its length, and then with literal bytes.
func snappyLength(message []byte) (length uint64, ok bool) {
	length, size := binary.Uvarint(message)
	if size <= 0 || size >= len(message) || message[size]&3 != 0 {
		return 0, false
	}
	const longLiteral, greatestRatio = 59, 32
	first := size + 1 + max(int(message[size]>>2)-longLiteral, 0)
	if first >= len(message) || length > greatestRatio*uint64(len(message)) {
		return 0, false
	}
	return length, message[first] == 0x0a || message[first] == 0x1a || message[first] == 0x22
}

// decodeRemoteWrite reports false for a message that is no request, packed or not.
func (d *Decoder) decodeRemoteWrite(message []byte) bool {
	if length, ok := snappyLength(message); ok && length > MaxMessageBytes && !utf8.Valid(message) {
		d.abandon("the message unpacks to %d bytes, over the limit of %d", length, MaxMessageBytes)
		return true
	} else if ok && length <= MaxMessageBytes {
		if unpacked, err := snappy.Decode(d.unpacked[:cap(d.unpacked)], message); err == nil {
			d.unpacked = unpacked
			if isRemoteWrite(unpacked) {
				message = unpacked
			}
		}
	}
	if !isRemoteWrite(message) {
		return false
	}
	d.form = remoteWrite
	var symbols [][]byte
	var kinds map[string]metric.Kind
	for number, v := range d.wireFields(message) {
		switch {
		case len(symbols)+len(kinds) > 4*MaxSamples:
			d.abandon("the request has over %d symbols and descriptions", 4*MaxSamples)
		case number == v2Symbols:
			symbols = append(symbols, v.bytes)
		case number == v1Metadata:
			if kinds == nil {
				kinds = map[string]metric.Kind{}
			}
			name, kind := d.remoteMetadata(v.bytes)
			kinds[string(name)] = kind
		}
	}
	for number, v := range d.wireFields(message) {
		switch number {
		case v1Series:
			d.remoteLabels(v.bytes)
			d.remoteSamples(v.bytes, v1Histograms, kinds[string(d.identity.Name())], 0)
		case v2Series:
			kind, start := d.remoteSymbols(v.bytes, symbols)
			d.remoteSamples(v.bytes, v2Histograms, kind, start)
		}
	}
	return true
}

func (d *Decoder) remoteMetadata(metadata []byte) (name []byte, kind metric.Kind) {
	const counter, gauge = 1, 2
	for number, v := range d.wireFields(metadata) {
		switch {
		case number == metadataName:
			name = v.bytes
		case number == metadataType && v.number == counter:
			kind = metric.Counter
		case number == metadataType && v.number == gauge:
			kind = metric.Gauge
		}
	}
	return name, kind
}

func (d *Decoder) remoteLabels(series []byte) {
	d.identity.Reset()
	for number, label := range d.wireFields(series) {
		if number != seriesLabels {
			continue
		}
		var parts [3][]byte
		for number, v := range d.wireFields(label.bytes) {
			if int(number) < len(parts) {
				parts[number] = v.bytes
			}
		}
		d.addLabel(parts[1], parts[2])
	}
}

// remoteSymbols reads the labels of version 2, which are pairs of indexes, and what else it says of a series.
func (d *Decoder) remoteSymbols(series []byte, symbols [][]byte) (kind metric.Kind, start uint64) {
	d.identity.Reset()
	var name []byte
	count := 0
	add := func(index uint64) {
		if count++; index >= uint64(len(symbols)) {
			d.discard(ReasonUndecodable, "the remote-write request has no symbol %d", index)
		} else if count%2 == 1 {
			name = symbols[index]
		} else {
			d.addLabel(name, symbols[index])
		}
	}
	for number, v := range d.wireFields(series) {
		switch {
		case number == seriesLabels && v.bytes == nil:
			add(v.number)
		case number == seriesLabels:
			for packed := v.bytes; len(packed) > 0 && !d.abandoned; {
				index, size := protowire.ConsumeVarint(packed)
				if size < 0 {
					index, size = math.MaxUint64, len(packed)
				}
				add(index)
				packed = packed[size:]
			}
		case number == v2Metadata:
			_, kind = d.remoteMetadata(v.bytes)
		case number == v2Start:
			start = v.number
		}
	}
	return kind, start
}

func (d *Decoder) remoteSamples(series []byte, histograms protowire.Number, kind metric.Kind, seriesStart uint64) {
	var identity []byte
	for number, point := range d.wireFields(series) {
		if number != seriesSamples && number != histograms {
			continue
		}
		var parts [histogramTime + 1]uint64
		for number, v := range d.wireFields(point.bytes) {
			if int(number) < len(parts) {
				parts[number] = v.number
			}
		}
		when, start := parts[histogramTime], seriesStart
		if number == seriesSamples {
			when, start = parts[sampleTime], max(start, parts[sampleStart])
		}
		t, ok := fromMillis(when)
		if d.start, _ = fromMillis(start); !ok {
			d.refuse(ReasonUndecodable, "the time %d ms lies outside the years 1678 to 2261", int64(when))
		} else if t == 0 {
			t, ok = d.timeOfRecord()
		}
		switch {
		case !ok:
		case number == seriesSamples: // a stale marker is a NaN
			identity = d.emitAgain(identity, nil, t, math.Float64frombits(parts[sampleValue]), kind)
		default:
			d.remoteHistogram(t, &parts)
		}
		d.start = 0
	}
}

func (d *Decoder) remoteHistogram(t int64, parts *[histogramTime + 1]uint64) {
	const gaugeHint = 3
	count, sum := float64(parts[histogramCount])+math.Float64frombits(parts[histogramFloatCount]), math.Float64frombits(parts[histogramSum])
	counted := metric.Counter
	if parts[histogramHint] == gaugeHint {
		counted = metric.Gauge
	}
	if math.IsNaN(sum) && count == 0 { // stale
		count = sum
	}
	d.emitDistribution(d.identity.Name(), t, count, sum, counted)
}

func fromMillis(wire uint64) (ns int64, ok bool) {
	const most = math.MaxInt64 / 1_000_000
	if ms := int64(wire); ms >= -most && ms <= most {
		return ms * 1e6, true
	}
	return 0, false
}
