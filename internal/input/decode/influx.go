package decode

import (
	"bytes"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"lintel/internal/input/literal"
)

// decodeInflux reads InfluxDB's line protocol.
func (d *Decoder) decodeInflux(message []byte) {
	lines := lineprotocol.NewDecoderWithBytes(message)
	for !d.abandoned && lines.Next() {
		if err := d.influxLine(lines); err != nil {
			d.refuse(ReasonUndecodable, "invalid line protocol %.200s", err)
		}
	}
}

func (d *Decoder) influxLine(line *lineprotocol.Decoder) error {
	d.identity.Reset()
	d.kept, d.numbers = d.kept[:0], d.numbers[:0]
	measurement, err := line.Measurement()
	if err != nil {
		return err
	}
	measurement = d.keep(measurement)
	for {
		label, value, err := line.NextTag()
		if err != nil {
			return err
		} else if label == nil {
			break
		}
		d.addLabel(d.keep(label), d.keep(value))
	}
	for len(d.numbers) <= MaxSamples {
		name, kind, text, err := line.NextFieldBytes()
		if err != nil {
			return err
		} else if name == nil {
			break
		}
		if value, ok := influxValue(kind, text); ok {
			d.numbers = append(d.numbers, numericField{d.keep(name), value})
		} else if kind != lineprotocol.String {
			d.refuse(ReasonUndecodable, "the value %s of the field %s is not a number", excerpt(text), excerpt(name))
		}
	}
	timeText, err := line.TimeBytes()
	if err != nil {
		return err
	}
	if t, ok := d.timeOf(timeText); ok {
		d.emitFields(measurement, t)
	}
	return nil
}

func influxValue(kind lineprotocol.ValueKind, text []byte) (value float64, ok bool) {
	switch kind {
	case lineprotocol.String:
		return 0, false
	case lineprotocol.Bool:
		if bytes.EqualFold(text, []byte("t")) || bytes.EqualFold(text, trueText) {
			return 1, true
		}
		return 0, bytes.EqualFold(text, []byte("f")) || bytes.EqualFold(text, []byte("false"))
	default:
		return literal.Float(text)
	}
}
