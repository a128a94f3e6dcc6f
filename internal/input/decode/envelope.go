package decode

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
)

// ErrUnavailable is a schema registry that cannot answer now. Nothing is wrong with the message,
// and it should be tried again.
var ErrUnavailable = errors.New("the schema registry is unavailable")

// Schemas reads the records that a schema registry describes.
type Schemas interface {
	// AppendJSON appends a record as JSON, and names its encoding. payload is what follows the
	// schema's id. An error is ErrUnavailable, or else says what is wrong with the record.
	AppendJSON(dst []byte, id uint32, payload []byte) (json []byte, encoding string, err error)
}

// frameBytes is the length of Confluent's frame: a zero, and the schema's id.
const frameBytes = 5

func isFramed(message []byte) bool { return len(message) >= frameBytes && message[0] == 0 }

func (d *Decoder) decodeFramed(message []byte) {
	text, encoding, ok := d.unframe(d.unpacked[:0], message)
	if d.around = "Schema Registry " + encoding; ok {
		d.unpacked, d.inner = text, true
		d.decodeJSON(text)
	}
}

// unframe needs no registry for a record that is JSON itself.
func (d *Decoder) unframe(dst, message []byte) (text []byte, encoding string, ok bool) {
	id, payload := binary.BigEndian.Uint32(message[1:]), message[frameBytes:]
	if d.schemas == nil {
		s := scanner{data: payload}
		if s.value().kind >= str && !s.failed() && s.peek() == 0 && s.pos == len(payload) {
			return append(dst, payload...), "JSON", true
		}
		d.refuse(ReasonUndecodable, "the record is in Schema Registry's framing, with the schema id %d: set LINTEL_SCHEMA_REGISTRY_URL", id)
		return nil, "framing", false
	}
	text, encoding, err := d.schemas.AppendJSON(dst, id, payload)
	var refusal *Error
	switch {
	case err == nil:
		return text, encoding, true
	case errors.Is(err, ErrUnavailable):
		d.unavailable, d.abandoned = err, true
	case errors.As(err, &refusal):
		d.refuse(refusal.Reason, "%s", refusal.Detail)
	default:
		d.refuse(ReasonUndecodable, "%.300s", err)
	}
	return nil, "framing", false
}

// keyText returns the record's key for a mapping. One with a schema is read by it.
func (d *Decoder) keyText() token {
	if d.readKey.kind == absent && len(d.key) > 0 {
		d.readKey = token{str, d.key}
		if isFramed(d.key) && d.schemas != nil {
			text, _, _ := d.unframe(nil, d.key)
			s := scanner{data: text}
			d.readKey = token{str, s.value().text}
		}
	}
	return d.readKey
}

const mostEnvelopes = 4

// unwrap reads what is inside the object in hand, if that is an envelope.
func (d *Decoder) unwrap() bool {
	var content, when token
	var name string
	decimals, rowUpdated := d.decimals, d.rowUpdated
	defer func() { d.decimals, d.rowUpdated = decimals, rowUpdated }()
	switch {
	case d.envelopes == mostEnvelopes:
		return false
	case d.own("schema").kind != absent && d.own("payload").kind != absent:
		name, content = "Kafka Connect", d.own("payload")
		if schema := d.own("schema"); bytes.Contains(schema.text, []byte(connectDecimal)) {
			d.decimals = map[string]int{}
			findDecimals(schema, d.decimals)
		}
	case d.own("specversion").kind != absent:
		name, content, when = "CloudEvents", d.own("data"), d.own("time")
		if text, err := base64.StdEncoding.AppendDecode(nil, d.own("data_base64").text); err == nil && len(text) > 0 {
			content = token{str, text}
		}
	case d.own("op").kind == str && d.own("after").kind != absent:
		name, content, when = "Debezium", d.own("after"), d.own("ts_ms")
		d.rowUpdated = string(d.own("op").text) == "u"
	default:
		return false
	}
	outside, inner, wrapped, envelopeTime := d.json, d.inner, d.wrapped, d.envelopeTime
	if len(when.text) > 0 {
		t, ok := d.timeOf(when.text)
		if !ok {
			return true
		}
		d.envelopeTime = t
	}
	d.json, d.inner, d.wrapped, d.around = scanner{}, true, false, name
	d.envelopes++
	d.enclose(func() { d.decodeText(content.text) })
	d.envelopes--
	d.json, d.inner, d.wrapped, d.envelopeTime = outside, inner, wrapped, envelopeTime
	return true
}

// enclose calls read for what the object in hand holds. A mapping may still name its own plain members.
func (d *Decoder) enclose(read func()) {
	first, outer := len(d.samples), d.outer
	plain := slices.DeleteFunc(d.fields[outer:], func(f field) bool { return !f.top || f.kind >= array })
	d.outer += min(len(plain), mostIgnored)
	read()
	d.watchUnused(first, d.fields[outer:d.outer])
	d.outer = outer
}

const connectDecimal = "org.apache.kafka.connect.data.Decimal"

// findDecimals adds the scale of each decimal field in a schema of Kafka Connect.
func findDecimals(schema token, scales map[string]int) {
	scale, err := strconv.Atoi(string(member(member(schema, "parameters"), "scale").text))
	if name := member(schema, "field").text; err == nil && len(name) > 0 && string(member(schema, "name").text) == connectDecimal {
		scales[string(name)] = scale
	}
	for _, f := range children(member(schema, "fields")) {
		if bytes.Contains(f.text, []byte(connectDecimal)) {
			findDecimals(f, scales)
		}
	}
}

// decimalToken reads a decimal as Kafka Connect writes it in JSON, which is in base64.
func decimalToken(text []byte, scale int) token {
	digits, err := base64.StdEncoding.AppendDecode(nil, text)
	if written := Decimal(digits, scale); err == nil && written != nil {
		return token{number, written}
	}
	return token{str, text}
}

// Decimal writes as a JSON number a big-endian integer in two's complement, divided by ten to the
// scale. It returns nil for one that is beyond any measurement.
func Decimal(digits []byte, scale int) []byte {
	const longest, largestScale = 64, 300
	if len(digits) > longest || scale > largestScale || scale < -largestScale {
		return nil
	}
	n := new(big.Int).SetBytes(digits)
	if len(digits) > 0 && digits[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
	}
	return fmt.Appendf(nil, "%de%d", n, -scale)
}
