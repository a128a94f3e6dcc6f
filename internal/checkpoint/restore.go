package checkpoint

import (
	"errors"
	"fmt"
	"time"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

// Put takes an entry of the given format, or a nil body for one that is deleted. It must copy what it keeps.
type Put func(key string, version int, body []byte) error

// Restore reads one owner's records of a checkpoint partition, oldest first.
type Restore struct {
	Marker    *Marker          // the latest; nil if there is none or it is corrupt
	BadMarker error            // why it is corrupt
	Corrupt   map[string]error // the entries whose latest record is corrupt
	Lost      []error          // records that cannot be put down to any key
	Any       bool             // the owner has written here
	Input     string           // what the latest marker of any owner says

	owner     Owner
	partition int
	put       Put
}

// NewRestore passes each of the owner's entries to put.
func NewRestore(owner Owner, partition int, put Put) *Restore {
	return &Restore{owner: owner, partition: partition, put: put, Corrupt: map[string]error{}}
}

// Read takes in the next records. A record of a newer format is a fatal error,
// since going on would overwrite it.
func (r *Restore) Read(records []batch.Record) error {
	for i := range records {
		record := &records[i]
		if record.Err != nil {
			r.Lost = append(r.Lost, record.Err)
			continue
		}
		owner, entry := split(string(record.Key))
		r.Any = r.Any || owner == r.owner
		var err error
		if entry == "" && string(record.Key) == string(owner) {
			err = r.readMarker(owner, record)
		} else if owner == r.owner {
			err = r.readEntry(entry, record)
		}
		if errors.Is(err, ErrNewer) {
			return client.Fatalf("%s at %w; run the version of Lintel that wrote it, or a later one", record.Key, err)
		}
	}
	return nil
}

func (r *Restore) readMarker(owner Owner, record *batch.Record) error {
	var marker *Marker
	err := unwrap(string(owner), record, func(version int, body []byte) (err error) {
		marker, err = readMarker(owner, r.partition, version, body)
		return err
	})
	if err != nil {
		marker = nil
	}
	if marker != nil {
		if marker.Written = time.UnixMilli(record.Time); marker.Input != "" {
			r.Input = marker.Input
		}
	}
	if owner == r.owner {
		r.Marker, r.BadMarker = marker, err
	}
	return err
}

func (r *Restore) readEntry(entry string, record *batch.Record) error {
	err := unwrap(r.owner.key(entry), record, func(version int, body []byte) error { return r.put(entry, version, body) })
	if delete(r.Corrupt, entry); err != nil {
		r.Corrupt[entry] = err
	}
	if err != nil || record.Value == nil {
		_ = r.put(entry, Version, nil) // deleting cannot fail
	}
	return err
}

// unwrap passes a record's body to read, unless the record is a tombstone.
func unwrap(key string, record *batch.Record, read func(version int, body []byte) error) error {
	if record.Value == nil {
		return nil
	}
	version, body, err := open(key, record.Value)
	if err == nil {
		if err = read(version, body); err != nil {
			err = fmt.Errorf("%w: %w", ErrCorrupt, err)
		}
	}
	if err != nil {
		return fmt.Errorf("offset %d: %w", record.Offset, err)
	}
	return nil
}
