// Package checkpoint is the envelope of stored state: the records of one partition of the
// compacted topic. What an entry's body means is the business of the stage that owns it.
// docs/maintainers/checkpoint-format.md describes the bytes.
package checkpoint

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
)

// Version is the format that is written. It only ever rises, and every earlier one must still open.
const Version = 2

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

// Owner is a stage's share of a checkpoint partition, named by the key of its marker.
// That also begins the keys of its entries, except Detect's, which are bare: no series begins with a brace.
type Owner string

// The owners.
const (
	Detect   Owner = "{marker}"
	Rekey    Owner = "{stage}"
	Incident Owner = "{incident}"
)

// split returns a record's owner and the key of its entry, which is empty for a marker.
func split(key string) (Owner, string) {
	if !strings.HasPrefix(key, "{") {
		return Detect, key
	}
	end := strings.IndexByte(key, '}') + 1
	return Owner(key[:end]), key[end:]
}

func (o Owner) key(entry string) string {
	if o == Detect {
		return entry
	}
	return string(o) + entry
}

// Record returns the key and the value under which an entry is stored.
func (o Owner) Record(entry string, body []byte) (key, value []byte) {
	return []byte(o.key(entry)), seal(nil, o.key(entry), body)
}

// seal appends the value of a record.
func seal(dst []byte, key string, body []byte) []byte {
	dst = binary.BigEndian.AppendUint16(append(dst, magic...), Version)
	return append(binary.BigEndian.AppendUint32(dst, checksum(key, body)), body...)
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the key too, so that one series' state is never taken for another's.
func checksum(key string, body []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(key), castagnoli), castagnoli, body)
}

// open checks the value of a record.
func open(key string, value []byte) (version int, body []byte, err error) {
	if len(value) < headerSize || string(value[:atVersion]) != magic {
		return 0, nil, fmt.Errorf("%w: it does not start with %q", ErrCorrupt, magic)
	}
	// The version comes before the checksum, which a later format may compute differently.
	version, body = int(binary.BigEndian.Uint16(value[atVersion:])), value[headerSize:]
	if version > Version {
		return 0, nil, fmt.Errorf("%w: it has version %d, and this build reads up to %d", ErrNewer, version, Version)
	}
	if version == 0 || binary.BigEndian.Uint32(value[atChecksum:]) != checksum(key, body) {
		return 0, nil, fmt.Errorf("%w: wrong checksum", ErrCorrupt)
	}
	return version, body, nil
}
