// Package checkpoint saves a table's state to a partition of the compacted topic and
// restores it. docs/checkpoint-format.md describes the bytes.
package checkpoint

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"lintel/internal/kafka/client"
	"lintel/internal/stage/detect"
)

// Version is the format that is written. It only ever rises, and every earlier one must still open.
const Version = 1

// MarkerKey is the key of a partition's marker. No series' identity starts with a brace.
const MarkerKey = "{marker}"

const (
	magic      = "LNTL"
	atVersion  = 4
	atChecksum = 6
	headerSize = 10
)

var (
	// ErrCorrupt is a record that no version wrote as it stands.
	ErrCorrupt = errors.New("corrupt checkpoint record")
	// ErrNewer is a record that a later version wrote.
	ErrNewer = errors.New("checkpoint record of a newer format")
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Marker follows the series records of a checkpoint. Every series has taken in all input before Offset.
type Marker struct {
	Offset     int64
	Clock      detect.Clock   // as it stood at Offset
	SourceID   client.TopicID // the topic that the offsets belong to
	InputTopic string
}

// markerFields and stateFields are the fixed parts of the two bodies, in big-endian order.
type markerFields struct {
	Offset   int64
	Clock    detect.Clock
	SourceID client.TopicID
}

type stateFields struct {
	Applied, FirstSeen, LastSeen, WaitingSince int64
	Sightings                                  uint32
	Absent                                     bool
	Totals                                     detect.Totals
}

// AppendMarker appends the value of a marker record.
func AppendMarker(dst []byte, m Marker) ([]byte, error) {
	record, err := binary.Append(appendHeader(dst), binary.BigEndian, markerFields{m.Offset, m.Clock, m.SourceID})
	if err != nil {
		return dst, err
	}
	return seal(append(record, m.InputTopic...), len(dst), MarkerKey), nil
}

// ReadMarker decodes the value of a marker record.
func ReadMarker(value []byte) (Marker, error) {
	var f markerFields
	rest, err := open(MarkerKey, value, &f)
	if err == nil && f.Offset < 0 {
		err = fmt.Errorf("%w: negative offset", ErrCorrupt)
	}
	return Marker{f.Offset, f.Clock, f.SourceID, string(rest)}, err
}

// AppendState appends the value of a series' record.
func AppendState(dst []byte, key string, s *detect.State) ([]byte, error) {
	fields := stateFields{s.Applied, s.FirstSeen, s.LastSeen, s.WaitingSince, s.Sightings, s.Absent, s.Totals}
	record, err := binary.Append(appendHeader(dst), binary.BigEndian, &fields)
	if err == nil {
		record, err = s.Series.AppendBinary(record)
	}
	if err != nil {
		return dst, err
	}
	return seal(record, len(dst), key), nil
}

// ReadState decodes the value of a series' record into s.
func ReadState(key string, value []byte, s *detect.State) error {
	var f stateFields
	rest, err := open(key, value, &f)
	if err != nil {
		return err
	}
	*s = detect.State{
		Applied: f.Applied, FirstSeen: f.FirstSeen, LastSeen: f.LastSeen, WaitingSince: f.WaitingSince,
		Sightings: f.Sightings, Absent: f.Absent, Totals: f.Totals,
	}
	if err := s.Series.UnmarshalBinary(rest); err != nil {
		return fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return nil
}

func appendHeader(dst []byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(dst, magic...), Version), 0, 0, 0, 0)
}

// seal fills in the checksum of the record that begins at start.
func seal(dst []byte, start int, key string) []byte {
	binary.BigEndian.PutUint32(dst[start+atChecksum:], checksum(key, dst[start+headerSize:]))
	return dst
}

// checksum covers the key too, so that one series' state is never taken for another's.
func checksum(key string, body []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(key), castagnoli), castagnoli, body)
}

// open checks a record, reads the fixed part of its body into fields and returns the rest.
func open(key string, value []byte, fields any) ([]byte, error) {
	if len(value) < headerSize || string(value[:atVersion]) != magic {
		return nil, fmt.Errorf("%w: it does not start with %q", ErrCorrupt, magic)
	}
	// The version comes before the checksum, which a later format may compute differently.
	version, body := binary.BigEndian.Uint16(value[atVersion:]), value[headerSize:]
	if version > Version {
		return nil, fmt.Errorf("%w: it has version %d, and this build reads up to %d", ErrNewer, version, Version)
	}
	if version == 0 || binary.BigEndian.Uint32(value[atChecksum:]) != checksum(key, body) {
		return nil, fmt.Errorf("%w: wrong checksum", ErrCorrupt)
	}
	n, err := binary.Decode(body, binary.BigEndian, fields)
	if err != nil {
		return nil, fmt.Errorf("%w: it is cut short", ErrCorrupt)
	}
	return body[n:], nil
}
