package decode

import (
	"bytes"
	"slices"

	"lintel/internal/input/literal"
)

type format int

const (
	auto format = iota
	nativeJSON
	influx
	telegrafJSON
	prometheusJSON
	otlpProto
	otlpJSON
	vectorJSON
	collectdJSON
	graphite
)

var formatNames = []string{
	auto:           "auto",
	nativeJSON:     "json",
	influx:         "influx",
	telegrafJSON:   "telegraf-json",
	prometheusJSON: "prometheus-json",
	otlpProto:      "otlp-proto",
	otlpJSON:       "otlp-json",
	vectorJSON:     "vector-json",
	collectdJSON:   "collectd-json",
	graphite:       "graphite",
}

// Formats returns the names that New takes.
func Formats() []string { return slices.Clone(formatNames) }

func (d *Decoder) decode(message []byte) {
	if d.format == otlpProto || d.format == auto && IsProto(message) {
		d.decodeOTLPProto(message)
		return
	}
	message = bytes.TrimPrefix(message, []byte("\ufeff"))
	f := d.format
	if f == auto {
		f = detectText(message)
	}
	switch f {
	case influx:
		d.decodeInflux(message)
	case graphite:
		d.decodeGraphite(message)
	default:
		d.decodeJSON(message)
	}
}

// IsProto reports whether a message begins like OTLP in protobuf. Its first tag is also
// a line feed, but the tag of its scopes is a control character that no text holds.
func IsProto(message []byte) bool {
	const resourcesTag, scopesTag = 0x0a, 0x12
	return len(message) > 0 && message[0] == resourcesTag && bytes.IndexByte(message, scopesTag) >= 0
}

// detectText judges by the first line that has the shape of any format. Which of the
// JSON formats an object is in is told later, from its members.
func detectText(message []byte) format {
	if len(message) > 0 && message[0] == '{' {
		return nativeJSON
	}
	for line := range bytes.Lines(message) {
		line = bytes.TrimSpace(line)
		if len(line) == 0 || line[0] == '#' {
			continue
		}
		if line[0] == '{' || line[0] == '[' {
			break
		}
		if _, value, t, ok := splitGraphite(line); ok {
			if _, ok := literal.Float(value); ok && bytes.IndexByte(t, '=') < 0 {
				return graphite
			}
		}
		if _, fields, ok := bytes.Cut(line, []byte(" ")); ok && bytes.IndexByte(fields, '=') > 0 {
			return influx
		}
	}
	return nativeJSON
}
