package checkpoint

import (
	"fmt"

	"lintel/internal/producer"
	"lintel/internal/stage/detect"
)

// sliceBytes is the most state that goes into one transaction. A large checkpoint is spread
// over many, with input in between, so that it neither delays events nor doubles memory.
const sliceBytes = 4 << 20

// Save is a checkpoint in progress.
type Save struct {
	Marker Marker
	table  *detect.Table
}

// Begin starts a checkpoint of a table that has taken in all input before the marker's offset.
func Begin(table *detect.Table, m Marker) *Save {
	m.Clock = table.BeginSave()
	return &Save{Marker: m, table: table}
}

// Next adds the next slice of records to the topic, and the marker after the last of them.
func (s *Save) Next(topic *producer.Topic) (done bool, err error) {
	partition, size := s.table.Partition(), 0
	var value []byte
	done = s.table.Save(func(key string, state *detect.State) bool {
		size += len(key)
		if state == nil {
			topic.AddTo(partition, []byte(key), nil)
			return size < sliceBytes
		}
		if value, err = AppendState(value[:0], key, state); err != nil {
			err = fmt.Errorf("saving series %s: %w", key, err)
			return false
		}
		topic.AddTo(partition, []byte(key), value)
		size += len(value)
		return size < sliceBytes
	})
	if !done {
		return false, err
	}
	if value, err = AppendMarker(value[:0], s.Marker); err != nil {
		return false, err
	}
	topic.AddTo(partition, []byte(MarkerKey), value)
	return true, nil
}
