package decode

import (
	"bytes"
	"slices"
	"unicode/utf8"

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
	remoteWrite

	// These are told apart, but cannot be asked for.
	plainJSON
	prometheusAnswer
	cloudWatchAnswer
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
	remoteWrite:    "prometheus-remote-write",

	plainJSON:        "plain JSON",
	prometheusAnswer: "Prometheus' answer",
	cloudWatchAnswer: "CloudWatch's answer",
}

// Formats returns the names that New takes.
func Formats() []string { return slices.Clone(formatNames[:plainJSON]) }

// Form names, for a person, the format of the message that Append read last.
func (d *Decoder) Form() string {
	switch {
	case d.form == auto && d.around == "":
		return "unknown"
	case d.form == auto:
		return d.around
	case d.around == "":
		return formatNames[d.form]
	}
	return formatNames[d.form] + " in " + d.around
}

// Guessed reports whether the message that Append read last was in no producer's format,
// so that only its names, or a mapping, told what its fields are.
func (d *Decoder) Guessed() bool { return d.form == plainJSON }

func (d *Decoder) decode(message []byte) {
	switch {
	case len(message) > 1 && message[0] == '{' && message[1] == '"' && d.format <= nativeJSON:
		d.decodeJSON(message) // the commonest case, and no binary form begins so
	case (d.format == auto || d.format == remoteWrite) && d.decodeRemoteWrite(message):
	case d.format == remoteWrite:
		d.refuse(ReasonUndecodable, "%s is not in the format %s", describe(message), formatNames[d.format])
	case d.format == otlpProto || d.format == auto && IsProto(message):
		d.decodeOTLPProto(message)
	case isFramed(message) && d.format != influx && d.format != graphite:
		d.decodeFramed(message)
	default:
		d.decodeText(message)
	}
}

func (d *Decoder) decodeText(message []byte) {
	message = bytes.TrimPrefix(message, []byte("\ufeff"))
	f := d.format
	if f == auto {
		f = detectText(message)
	}
	switch f {
	case influx:
		d.form = f
		d.decodeInflux(message)
	case graphite:
		d.form = f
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

// IsBinary reports whether a message, or its start, is in one of the formats that are not text.
func IsBinary(start []byte) bool {
	_, packed := snappyLength(start)
	isControl := func(c byte) bool { return c < '\t' || c == 0x12 }
	return IsProto(start) || isRemoteWrite(start) || packed && slices.ContainsFunc(start, isControl) || isFramed(start) && start[1] == 0
}

// strangers are what topics hold that is not read, by their first bytes.
var strangers = []struct{ magic, name string }{
	{"\x1f\x8b", "gzip data"}, {"\x28\xb5\x2f\xfd", "zstd data"}, {"\xff\x06\x00\x00sNaPpY", "a Snappy stream"},
	{"Obj\x01", "an Avro container file"}, {"\xc3\x01", "Avro's single-object encoding"}, {"\x03\x00", "AWS Glue's schema framing"},
	{"\xac\xed", "a serialized Java object"}, {"\xff\xfe", "UTF-16 text"}, {"<", "XML"},
}

// describe names the shape of a message that is in no known format.
func describe(message []byte) string {
	shape := "text"
	if !utf8.Valid(message) || bytes.ContainsFunc(message, func(r rune) bool { return r < '\t' }) {
		shape = "binary data"
	}
	for _, stranger := range strangers {
		if bytes.HasPrefix(message, []byte(stranger.magic)) {
			shape = stranger.name
		}
	}
	return excerpt(message) + " (" + shape + ")"
}

// detectText judges by the first line that has the shape of any format. Which of the
// JSON formats an object is in is told later, from its members.
func detectText(message []byte) format {
	if len(message) > 0 && message[0] == '{' {
		return nativeJSON
	}
	prometheus := false
	for line := range bytes.Lines(message) {
		line = bytes.TrimSpace(line)
		if len(line) == 0 || line[0] == '#' {
			prometheus = prometheus || bytes.HasPrefix(line, typeComment) || bytes.HasPrefix(line, helpComment)
			continue
		}
		if line[0] == '{' || line[0] == '[' {
			break
		}
		if _, value, t, ok := splitGraphite(line, prometheus); ok {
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
