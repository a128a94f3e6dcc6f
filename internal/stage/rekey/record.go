// Package rekey puts samples that are scattered over partitions back in order, so that they
// can be written to a topic keyed by series. It does no I/O and reads no clock.
package rekey

import (
	"encoding/binary"
	"errors"
	"math"

	"lintel/internal/metric"
)

const (
	recordVersion = 1
	fixedSize     = 50
)

// ErrForeign is a record of the rekeyed topic that the rekey stage did not write.
var ErrForeign = errors.New("not a rekeyed sample: only Lintel may write to the rekeyed topic")

// Source is the input record that a sample came from.
type Source struct {
	Partition  int
	Offset     int64
	Time       int64  // Unix nanoseconds
	Key, Value []byte // kept for a dead letter; Value is nil if they were not
}

// AppendRecord appends the value of a rekeyed record, whose key is the sample's series.
func AppendRecord(dst []byte, s metric.Sample, from Source) []byte {
	dst = append(dst, recordVersion, byte(s.Kind))
	dst = binary.BigEndian.AppendUint64(dst, uint64(s.Time))
	dst = binary.BigEndian.AppendUint64(dst, math.Float64bits(s.Value))
	dst = binary.BigEndian.AppendUint64(dst, math.Float64bits(s.Count))
	dst = binary.BigEndian.AppendUint64(dst, uint64(from.Time))
	dst = binary.BigEndian.AppendUint64(dst, uint64(from.Offset))
	dst = binary.BigEndian.AppendUint32(dst, uint32(from.Partition))
	dst = binary.BigEndian.AppendUint32(dst, uint32(len(from.Key)))
	return append(append(dst, from.Key...), from.Value...)
}

// ReadRecord undoes AppendRecord. The results alias key and value.
func ReadRecord(key, value []byte) (metric.Sample, Source, error) {
	if len(key) == 0 || key[0] == '{' || len(value) < fixedSize || value[0] != recordVersion || metric.Kind(value[1]) > metric.RunningMean {
		return metric.Sample{}, Source{}, ErrForeign
	}
	keySize, original := int64(binary.BigEndian.Uint32(value[46:])), value[fixedSize:]
	if keySize > int64(len(original)) {
		return metric.Sample{}, Source{}, ErrForeign
	}
	sample := metric.Sample{
		Series: key,
		Kind:   metric.Kind(value[1]),
		Time:   int64(binary.BigEndian.Uint64(value[2:])),
		Value:  math.Float64frombits(binary.BigEndian.Uint64(value[10:])),
		Count:  math.Float64frombits(binary.BigEndian.Uint64(value[18:])),
	}
	from := Source{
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
