// Package batch reads and writes Kafka's record batches (magic 2).
//
// kafka-go's own reader checks no CRC, returns aborted records, and fails on the
// empty batches that compaction leaves; its writer cannot join a transaction.
package batch

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"time"
)

// Positions of the fields of a batch's header.
const (
	atLength        = 8
	atLeaderEpoch   = 12
	atMagic         = 16
	atCRC           = 17
	atAttributes    = 21
	atLastDelta     = 23
	atFirstTime     = 27
	atMaxTime       = 35
	atProducerID    = 43
	atProducerEpoch = 51
	atSequence      = 53
	atCount         = 57
	headerSize      = 61
)

// Bits of a batch's attributes.
const (
	codecMask     = 0x07
	logAppendTime = 0x08
	transactional = 0x10
	control       = 0x20
)

const magic = 2

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Record is one record of a partition.
type Record struct {
	Offset     int64
	Time       int64 // Unix milliseconds; -1 if the producer gave none
	Key, Value []byte
	// Err marks a stand-in for a whole batch that arrived intact but cannot be read.
	// Fetching it again would not help, so the caller reports it and goes on.
	Err     error
	headers []byte
}

// Nanoseconds is the record's timestamp, or 0 if it has none that fits.
func (r *Record) Nanoseconds() int64 {
	if r.Time < 0 || r.Time > math.MaxInt64/int64(time.Millisecond) {
		return 0
	}
	return r.Time * int64(time.Millisecond)
}

// Header is a named value attached to a record.
type Header struct {
	Name, Value string
}

// Headers decodes the record's headers, up to the first malformed one.
func (r *Record) Headers() []Header {
	var headers []Header
	c := cursor{rest: r.headers}
	for n := c.varint(); n > 0; n-- {
		name, value := c.bytes(), c.bytes()
		if c.failed {
			break
		}
		headers = append(headers, Header{string(name), string(value)})
	}
	return headers
}

// Header returns the value of the record's first header with this name.
func (r *Record) Header(name string) (value []byte, found bool) {
	c := cursor{rest: r.headers}
	for n := c.varint(); n > 0 && !c.failed; n-- {
		if key, value := c.bytes(), c.bytes(); string(key) == name && !c.failed {
			return value, true
		}
	}
	return nil, false
}

// cursor reads the variable-length fields of a record. After a failure it yields zeros.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) varint() int64 {
	if rest := c.rest; len(rest) > 1 && rest[0]&rest[1] < 0x80 { // nearly all have one byte or two
		more := uint(rest[0] >> 7)
		v := uint(rest[0]&0x7f) | uint(rest[1])<<7&-more
		c.rest = rest[1+more:]
		return int64(v>>1) ^ -int64(v&1)
	}
	v, n := binary.Varint(c.rest)
	if n <= 0 {
		c.rest, c.failed = nil, true
		return 0
	}
	c.rest = c.rest[n:]
	return v
}

// bytes returns nil for a null field and an empty slice for an empty one.
func (c *cursor) bytes() []byte {
	n := c.varint()
	if n == -1 {
		return nil
	}
	if n < 0 || n > int64(len(c.rest)) {
		c.rest, c.failed = nil, true
		return nil
	}
	field := c.rest[:n:n]
	c.rest = c.rest[n:]
	return field
}
