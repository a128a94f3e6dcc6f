// Package decode turns the messages of metric producers into samples.
package decode

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"lintel/internal/input/literal"
	"lintel/internal/input/mapping"
	"lintel/internal/metric"
)

// Limits on one message. They lie well above what real producers send, and bound
// the time and memory that a message can cost.
const (
	MaxMessageBytes = 16 << 20
	MaxSamples      = 100_000
	MaxNameBytes    = 1024
	MaxLabels       = 128
	MaxSeriesBytes  = 16 << 10 // of one identity: name and labels
	MaxNesting      = 32

	// Labels that a message states once are repeated in every identity.
	maxExpandedBytes = 64 << 20
	// How far a sample may be ahead of its record.
	maxAhead = time.Hour
)

// The values of Error.Reason.
const (
	ReasonUndecodable = "undecodable"
	ReasonLimit       = "limit"
	ReasonFuture      = "future"
	ReasonEmpty       = "empty" // well formed, but without one numeric sample
)

// Error says why a message, or a part of it, was refused.
type Error struct {
	Reason string // one of the Reason constants
	Detail string // the first fault, for a person
}

func (e *Error) Error() string { return e.Reason + ": " + e.Detail }

// Options say how messages are read. The zero value works everything out.
type Options struct {
	Format  string           // one of Formats; empty is auto
	Mapping *mapping.Mapping // for JSON objects and Schema Registry records; may be nil
	Schemas Schemas          // may be nil
	// Advise, if set, is called from Append, at most once for a field.
	Advise func(Advice)
}

// A Decoder decodes messages. What it makes of one depends on the message, its key and time, and
// the Options, and never on earlier messages. It must not be shared between goroutines.
type Decoder struct {
	// ParseTime reads a time in a text message. If nil, that is Unix time or RFC 3339.
	ParseTime func(text []byte) (int64, error)
	// Ignored, if set, is told each member of a native sample that means nothing.
	Ignored func(member []byte)
	// LongAnswers lets the answer of a query API have MaxAnswerSamples, as a saved one may.
	LongAnswers bool

	format  format
	mapping *mapping.Mapping
	schemas Schemas
	watcher watcher
	draft   *mapping.Rule // see Draft

	arena        []byte // holds the identities of the latest samples since Reset
	identity     metric.Builder
	json         scanner
	joined       []byte // see join
	kept         []byte // see keep
	unpacked     []byte // the message without its compression or its schema
	sharedLabels []byte // see shareLabels
	numbers      []numericField
	unknown      []field // see passOver
	runs         []scopedRun
	scopeNames   owners
	meanings     map[string]meaning

	// The JSON object in hand, if it is in no producer's format. Its fields follow those of its
	// envelopes, from outer on. Those of the array's element that is being read begin at element.
	whole          token
	fields         []field
	paths          []byte
	outer, element int
	readKey        token // see keyText

	samples []metric.Sample
	message
}

// message is what a Decoder knows of the message in hand.
type message struct {
	key         []byte
	recordTime  int64
	start       int64 // of the samples being emitted
	first       int   // its first sample
	mostSamples int
	arenaStart  int
	expanded    int // bytes of identities handled, for refused samples too
	err         *Error
	unavailable error
	faults      int
	abandoned   bool
	sharing     bool

	form         format
	around       string // the innermost envelope or frame
	envelopes    int
	envelopeTime int64
	decimals     map[string]int // the scales of Kafka Connect's decimal fields, by name
	rowUpdated   bool           // so the time of its creation is not the sample's
	inner        bool           // in an envelope or a frame
	wrapped      bool           // in the "metrics" or "metric" of another object
}

// New returns a Decoder for one of Formats. The empty format is auto.
func New(format string) (*Decoder, error) { return NewWith(Options{Format: format}) }

// NewWith returns a Decoder with options.
func NewWith(o Options) (*Decoder, error) {
	i := slices.Index(Formats(), o.Format)
	if i < 0 && o.Format != "" {
		return nil, fmt.Errorf("unknown format %q: choose from %s", o.Format, strings.Join(Formats(), ", "))
	}
	return &Decoder{format: format(max(i, 0)), mapping: o.Mapping, schemas: o.Schemas, watcher: watcher{advise: o.Advise}}, nil
}

// Reset ends the life of the Series bytes of all samples decoded so far.
func (d *Decoder) Reset() { d.arena = d.arena[:0] }

// Append adds the samples of a message to dst. recordTime is the record's timestamp in
// Unix nanoseconds, or at most 0 if it has none.
//
// The error is an *Error. Good samples are added even when it is not nil, unless the
// message as a whole is past a limit. Without an error there is at least one sample.
// The one other error is ErrUnavailable, with which no sample is added.
func (d *Decoder) Append(dst []metric.Sample, key, value []byte, recordTime int64) ([]metric.Sample, error) {
	d.samples = dst
	d.message, d.readKey.kind = message{}, absent
	d.key, d.recordTime, d.first, d.mostSamples, d.arenaStart = key, recordTime, len(dst), MaxSamples, len(d.arena)

	if len(value) > MaxMessageBytes {
		d.abandon("the message has %d bytes, over the limit of %d", len(value), MaxMessageBytes)
	} else {
		d.decode(value)
	}
	if d.unavailable != nil {
		return d.samples[:d.first], d.unavailable
	}
	if len(d.samples) == d.first && d.err == nil {
		d.refuse(ReasonEmpty, "the message holds no numeric sample")
	}
	if d.err == nil {
		return d.samples, nil
	}
	if d.faults > 1 {
		d.err.Detail += fmt.Sprintf(" (and %d more)", d.faults-1)
	}
	return d.samples, d.err
}

// emit adds a sample of the series with this name and the labels in d.identity.
func (d *Decoder) emit(name []byte, t int64, value float64, kind metric.Kind) {
	d.emitAgain(nil, name, t, value, kind)
}

// emitAgain is emit for a series whose identity may be known. It returns the identity, or nil.
func (d *Decoder) emitAgain(series, name []byte, t int64, value float64, kind metric.Kind) []byte {
	if series == nil {
		series = d.newIdentity(name)
	}
	switch n := len(d.samples); {
	case series == nil || d.abandoned:
	case n-d.first >= d.mostSamples:
		d.abandon("the message has over %d samples", d.mostSamples)
	case d.recordTime > 0 && t > d.recordTime && t-d.recordTime > int64(maxAhead):
		if len(name) == 0 {
			name = d.identity.Name()
		}
		d.refuse(ReasonFuture, "%s is dated %s, over an hour after its record (%s)", excerpt(name), utc(t), utc(d.recordTime))
	default:
		d.samples = append(d.samples, metric.Sample{})
		s := &d.samples[n]
		s.Series, s.Time, s.Value, s.Kind = series, t, value, kind
		if d.start != 0 && d.start <= t && kind != metric.Gauge && kind != metric.Change {
			s.Start = d.start
		}
	}
	return series
}

// shareLabels spells the labels in d.identity once, for all samples until sharing is set to false.
func (d *Decoder) shareLabels() {
	d.sharedLabels, d.sharing = d.identity.AppendLabels(d.sharedLabels[:0]), d.identity.Len() <= MaxLabels
}

const tooExpanded = "the names and labels of the message's samples add up to over %d bytes"

// newIdentity returns the identity of the series with this name and the labels in d.identity.
// It refuses one that is past a limit, and returns nil.
func (d *Decoder) newIdentity(name []byte) []byte {
	if d.expanded > maxExpandedBytes && !d.abandoned {
		d.abandon(tooExpanded, maxExpandedBytes)
	}
	if d.abandoned {
		return nil
	}
	if len(d.arena) > 4*MaxSeriesBytes && cap(d.arena)-len(d.arena) < MaxSeriesBytes {
		// Earlier samples keep the full arena alive, so a copy of it would only take memory.
		d.arena, d.arenaStart = make([]byte, 0, 2*cap(d.arena)), 0
	}
	start := len(d.arena)
	if d.sharing && len(name) > 0 && len(name) <= MaxNameBytes && len(d.sharedLabels) < MaxSeriesBytes-8*MaxNameBytes {
		d.arena = append(metric.AppendName(d.arena, name), d.sharedLabels...)
		d.expanded += len(d.arena) - start
		return slices.Clip(d.arena[start:])
	}
	arena, err := appendIdentity(d.arena, &d.identity, name)
	if d.expanded += len(arena) - start; err != nil {
		d.refuse(err.Reason, "%s", err.Detail)
		return nil
	}
	d.arena = arena
	return slices.Clip(arena[start:])
}

// AppendIdentity is b.Append for a series that is within the limits, and an *Error otherwise.
func AppendIdentity(dst []byte, b *metric.Builder, name []byte) ([]byte, error) {
	longer, err := appendIdentity(dst, b, name)
	if err != nil {
		return dst, err
	}
	return longer, nil
}

func appendIdentity(dst []byte, b *metric.Builder, name []byte) ([]byte, *Error) {
	if len(name) == 0 {
		name = b.Name()
	}
	switch {
	case len(name) == 0:
		return dst, &Error{ReasonUndecodable, "the series has no name"}
	case len(name) > MaxNameBytes:
		return dst, &Error{ReasonLimit, fmt.Sprintf("the name %s has %d bytes, over the limit of %d", excerpt(name), len(name), MaxNameBytes)}
	case b.Len() > MaxLabels:
		return dst, &Error{ReasonLimit, fmt.Sprintf("%s has over %d labels", excerpt(name), MaxLabels)}
	}
	longer := b.Append(dst, name)
	if len(longer)-len(dst) > MaxSeriesBytes {
		return longer, &Error{ReasonLimit, fmt.Sprintf("%s has over %d bytes of labels", excerpt(name), MaxSeriesBytes)}
	}
	return longer, nil
}

// emitDistribution reduces a histogram or a summary to a count, which is modelled as
// a rate, and a mean. Without a sum the mean is a missing sample.
func (d *Decoder) emitDistribution(name []byte, t int64, count, sum float64, counted metric.Kind) {
	d.emit(d.join(name, []byte("count")), t, count, counted)
	if counted != metric.Counter {
		d.emit(d.join(name, []byte("mean")), t, sum/count, metric.Gauge)
	} else {
		d.emitRunningMean(d.join(name, []byte("mean")), t, count, sum)
	}
}

func (d *Decoder) emitRunningMean(name []byte, t int64, count, sum float64) {
	if !metric.Finite(count) {
		count, sum = 0, math.NaN()
	}
	before := len(d.samples)
	if d.emit(name, t, sum, metric.RunningMean); len(d.samples) > before {
		d.samples[before].Count = count
	}
}

// addLabel stops adding once the series is past the limit, which emit then reports.
func (d *Decoder) addLabel(name, value []byte) {
	if d.identity.Len() <= MaxLabels {
		d.identity.Add(name, value)
	}
}

// join returns stem_suffix, valid until the next call. Without a stem there is no name.
func (d *Decoder) join(stem, suffix []byte) []byte {
	if len(stem) == 0 || len(stem) > MaxNameBytes {
		return stem
	}
	d.joined = append(append(append(d.joined[:0], stem...), '_'), suffix...)
	return d.joined
}

// keep copies short-lived text to where it lasts until d.kept is cut back.
func (d *Decoder) keep(text []byte) []byte {
	d.kept = append(d.kept, text...)
	return d.kept[len(d.kept)-len(text):]
}

func (d *Decoder) keepString(text string) []byte {
	d.kept = append(d.kept, text...)
	return d.kept[len(d.kept)-len(text):]
}

// timeOf reads the time of a sample. Empty text stands for the record's.
func (d *Decoder) timeOf(text []byte) (t int64, ok bool) {
	var err error
	switch {
	case len(text) == 0:
		return d.timeOfRecord()
	case d.ParseTime != nil:
		t, err = d.ParseTime(text)
	default:
		t, err = literal.Time(text, nil)
	}
	if err != nil || t < year2001 {
		if odd, ok := d.inOddUnit(text); ok {
			return odd, true
		}
	}
	if err != nil {
		d.refuse(ReasonUndecodable, "the time %s %v", excerpt(text), err)
	}
	return t, err == nil
}

// inOddUnit reads a time in a unit such as 10 ms, which shows when it alone puts the sample near its record.
func (d *Decoder) inOddUnit(text []byte) (t int64, ok bool) {
	const day = int64(24 * time.Hour)
	t, ok = inAnyUnit(text)
	return t, ok && t-int64(maxAhead) <= d.recordTime && d.recordTime < t+day
}

// inAnyUnit reads digits as Unix time in the power of ten that puts it between 2001 and 2096.
func inAnyUnit(text []byte) (t int64, ok bool) {
	const fewest, inNanoseconds = 8, 19
	if len(text) < fewest || len(text) > inNanoseconds || text[0] < '1' || text[0] > '3' {
		return 0, false
	}
	for _, c := range text {
		if c-'0' > 9 {
			return 0, false
		}
		t = 10*t + int64(c-'0')
	}
	for range inNanoseconds - len(text) {
		t *= 10
	}
	return t, true
}

func (d *Decoder) timeOfRecord() (t int64, ok bool) {
	if d.envelopeTime != 0 {
		return d.envelopeTime, true
	}
	if d.recordTime <= 0 {
		d.refuse(ReasonUndecodable, "the sample has no time")
	}
	return d.recordTime, d.recordTime > 0
}

// refuse notes a fault in one part of the message.
func (d *Decoder) refuse(reason, format string, args ...any) {
	if d.abandoned {
		return
	}
	if d.faults++; d.err == nil {
		d.err = &Error{reason, fmt.Sprintf(format, args...)}
	} else if d.faults > MaxSamples {
		d.abandon("the message has over %d samples that cannot be used; the first: %s", MaxSamples, d.err.Detail)
	}
}

// abandon refuses the whole message for being past a limit.
func (d *Decoder) abandon(format string, args ...any) { d.discard(ReasonLimit, format, args...) }

// discard refuses the whole message.
func (d *Decoder) discard(reason, format string, args ...any) {
	d.err, d.faults, d.abandoned = &Error{reason, fmt.Sprintf(format, args...)}, 1, true
	d.samples, d.arena = d.samples[:d.first], d.arena[:d.arenaStart]
}

// excerpt quotes the start of text for an error message.
func excerpt(text []byte) string {
	const most = 60
	if len(text) > most {
		return fmt.Sprintf("%q...", bytes.ToValidUTF8(text[:most], nil))
	}
	return fmt.Sprintf("%q", text)
}

func utc(t int64) string { return time.Unix(0, t).UTC().Format(time.RFC3339) }
