package checkpoint

import (
	"errors"
	"fmt"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/stage/detect"
)

// Restore reads the records of one checkpoint partition, oldest first.
type Restore struct {
	Marker  *Marker          // the latest; nil if there is none or it is corrupt
	Stage   *StageMarker     // likewise
	Corrupt map[string]error // the keys whose latest record is corrupt
	Lost    []error          // records that cannot be put down to any key

	put   func(key string, state *detect.State)
	state detect.State
}

// NewRestore passes each series to put, with a nil state for a tombstone. put must copy what it keeps.
func NewRestore(put func(key string, state *detect.State)) *Restore {
	return &Restore{put: put, Corrupt: map[string]error{}}
}

// Read takes in the next records. A record of a newer format is a fatal error,
// since going on would overwrite it.
func (r *Restore) Read(records []batch.Record) error {
	for _, record := range records {
		if record.Err != nil {
			r.Lost = append(r.Lost, record.Err)
			continue
		}
		key := string(record.Key)
		err := r.read(key, record.Value)
		switch {
		case errors.Is(err, ErrNewer):
			return client.Fatalf("%s at offset %d: %w; run the version of Lintel that wrote it, or a later one", key, record.Offset, err)
		case err != nil:
			r.Corrupt[key] = fmt.Errorf("offset %d: %w", record.Offset, err)
		default:
			delete(r.Corrupt, key)
		}
	}
	return nil
}

func (r *Restore) read(key string, value []byte) (err error) {
	switch {
	case key == MarkerKey:
		r.Marker, err = markerOrNil(value, ReadMarker)
		return err
	case key == StageKey:
		r.Stage, err = markerOrNil(value, ReadStageMarker)
		return err
	case value == nil:
		r.put(key, nil)
		return nil
	}
	if err := ReadState(key, value, &r.state); err != nil {
		r.put(key, nil)
		return err
	}
	r.put(key, &r.state)
	return nil
}

// markerOrNil is nil for a tombstone and for a record that cannot be read.
func markerOrNil[M any](value []byte, read func([]byte) (M, error)) (*M, error) {
	if value == nil {
		return nil, nil
	}
	marker, err := read(value)
	if err != nil {
		return nil, err
	}
	return &marker, nil
}
