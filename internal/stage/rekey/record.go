// Package rekey is the stage that puts samples that are scattered over partitions back in
// order, so that they can be written to a topic keyed by series.
package rekey

import (
	"encoding/binary"
	"errors"
	"math"

	"lintel/internal/metric"
	"lintel/internal/stage"
)

const (
	// The first byte of a record. A long one also has the sample's start and the input's topic.
	shortRecord, longRecord = 1, 2
	fixedSize               = 50
)

// ErrForeign is a record of the rekeyed topic that the rekey stage did not write.
var ErrForeign = errors.New("not a rekeyed sample: only Lintel may write to the rekeyed topic")

// AppendRecord appends the value of a rekeyed record, whose key is the sample's series.
func AppendRecord(dst []byte, s metric.Sample, from stage.Source) []byte {
	version := byte(shortRecord)
	if s.Start != 0 || from.Topic != "" {
		version = longRecord
	}
	dst = append(dst, version, byte(s.Kind))
	dst = binary.BigEndian.AppendUint64(dst, uint64(s.Time))
	dst = binary.BigEndian.AppendUint64(dst, math.Float64bits(s.Value))
	dst = binary.BigEndian.AppendUint64(dst, math.Float64bits(s.Count))
	dst = binary.BigEndian.AppendUint64(dst, uint64(from.Time))
	dst = binary.BigEndian.AppendUint64(dst, uint64(from.Offset))
	dst = binary.BigEndian.AppendUint32(dst, uint32(from.Partition))
	dst = binary.BigEndian.AppendUint32(dst, uint32(len(from.Key)))
	if version == longRecord {
		dst = append(append(binary.BigEndian.AppendUint64(dst, uint64(s.Start)), byte(len(from.Topic))), from.Topic...)
	}
	return append(append(dst, from.Key...), from.Value...)
}

// ReadRecord undoes AppendRecord. The results alias key and value. The source has no Value if that was not kept.
func ReadRecord(key, value []byte) (metric.Sample, stage.Source, error) {
	if len(key) == 0 || key[0] == '{' || len(value) < fixedSize || (value[0] != shortRecord && value[0] != longRecord) || metric.Kind(value[1]) > metric.LastKind {
		return metric.Sample{}, stage.Source{}, ErrForeign
	}
	keySize, original := int64(binary.BigEndian.Uint32(value[46:])), value[fixedSize:]
	var start int64
	var topic string
	if value[0] == longRecord {
		if len(original) < 9 || len(original) < 9+int(original[8]) {
			return metric.Sample{}, stage.Source{}, ErrForeign
		}
		start, topic = int64(binary.BigEndian.Uint64(original)), string(original[9:][:original[8]])
		original = original[9+len(topic):]
	}
	if keySize > int64(len(original)) || (value[0] == longRecord && start == 0 && topic == "") {
		return metric.Sample{}, stage.Source{}, ErrForeign
	}
	sample := metric.Sample{
		Series: key,
		Start:  start,
		Kind:   metric.Kind(value[1]),
		Time:   int64(binary.BigEndian.Uint64(value[2:])),
		Value:  math.Float64frombits(binary.BigEndian.Uint64(value[10:])),
		Count:  math.Float64frombits(binary.BigEndian.Uint64(value[18:])),
	}
	from := stage.Source{
		Topic:     topic,
		Time:      int64(binary.BigEndian.Uint64(value[26:])),
		Offset:    int64(binary.BigEndian.Uint64(value[34:])),
		Partition: int(binary.BigEndian.Uint32(value[42:])),
	}
	if keySize > 0 {
		from.Key = original[:keySize]
	}
	if int64(len(original)) > keySize {
		from.Value = original[keySize:]
	}
	return sample, from, nil
}
