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
	recordVersion = 1
	fixedSize     = 50
)

// ErrForeign is a record of the rekeyed topic that the rekey stage did not write.
var ErrForeign = errors.New("not a rekeyed sample: only Lintel may write to the rekeyed topic")

// AppendRecord appends the value of a rekeyed record, whose key is the sample's series.
func AppendRecord(dst []byte, s metric.Sample, from stage.Source) []byte {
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

// ReadRecord undoes AppendRecord. The results alias key and value. The source has no Value if that was not kept.
func ReadRecord(key, value []byte) (metric.Sample, stage.Source, error) {
	if len(key) == 0 || key[0] == '{' || len(value) < fixedSize || value[0] != recordVersion || metric.Kind(value[1]) > metric.RunningMean {
		return metric.Sample{}, stage.Source{}, ErrForeign
	}
	keySize, original := int64(binary.BigEndian.Uint32(value[46:])), value[fixedSize:]
	if keySize > int64(len(original)) {
		return metric.Sample{}, stage.Source{}, ErrForeign
	}
	sample := metric.Sample{
		Series: key,
		Kind:   metric.Kind(value[1]),
		Time:   int64(binary.BigEndian.Uint64(value[2:])),
		Value:  math.Float64frombits(binary.BigEndian.Uint64(value[10:])),
		Count:  math.Float64frombits(binary.BigEndian.Uint64(value[18:])),
	}
	from := stage.Source{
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
