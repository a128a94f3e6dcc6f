package checkpoint

import (
	"encoding/binary"
	"fmt"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

// StageKey is the key of the rekey stage's marker, which shares partition 0 with that partition's owner.
const StageKey = "{stage}"

// StageMarker is a copy of the rekey stage's offsets that outlasts the group's.
type StageMarker struct {
	InputID client.TopicID
	Offsets []int64 // by input partition
}

// IsOwners reports whether a record was written by a partition's owner, and not by the stage.
func IsOwners(r batch.Record) bool { return string(r.Key) != StageKey }

// AppendStageMarker appends the value of the stage's marker record.
func AppendStageMarker(dst []byte, m StageMarker) []byte {
	record := append(appendHeader(dst), m.InputID[:]...)
	for _, offset := range m.Offsets {
		record = binary.BigEndian.AppendUint64(record, uint64(offset))
	}
	return seal(record, len(dst), StageKey)
}

// ReadStageMarker decodes the value of the stage's marker record.
func ReadStageMarker(value []byte) (m StageMarker, err error) {
	rest, err := open(StageKey, value, &m.InputID)
	if err == nil && len(rest)%8 != 0 {
		err = fmt.Errorf("%w: it is cut short", ErrCorrupt)
	}
	for ; err == nil && len(rest) > 0; rest = rest[8:] {
		m.Offsets = append(m.Offsets, int64(binary.BigEndian.Uint64(rest)))
	}
	return m, err
}
