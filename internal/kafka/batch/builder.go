package batch

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"
	"sync"
)

// Overhead is the most that a batch of one record adds to its key, value and headers.
const Overhead = headerSize + 32

// Builder collects the records of one batch. The zero value is empty.
type Builder struct {
	records [][]byte // their fields
	size    int      // of the records, with their headings
}

// Stamp is what a batch says about its writing. It is given late, so that the same
// records can be sent again under a new producer epoch.
type Stamp struct {
	ProducerID    int64
	Epoch         int16
	Sequence      int32
	Transactional bool
	Time          int64 // Unix milliseconds, for every record
	Compression   Compression
}

// Len is the number of records.
func (b *Builder) Len() int { return len(b.records) }

// Size is the batch's size in bytes before compression.
func (b *Builder) Size() int { return headerSize + b.size }

// Reset empties the builder and keeps its memory.
func (b *Builder) Reset() {
	clear(b.records)
	b.records, b.size = b.records[:0], 0
}

// AppendFields appends the part of a record that does not depend on its place in a batch.
// A nil key or value is null, which differs from empty.
func AppendFields(dst, key, value []byte, headers ...Header) []byte {
	dst = appendField(appendField(grow(dst, len(key)+len(value)+Overhead), key), value)
	dst = binary.AppendVarint(dst, int64(len(headers)))
	for _, h := range headers {
		dst = append(binary.AppendVarint(dst, int64(len(h.Name))), h.Name...)
		dst = append(binary.AppendVarint(dst, int64(len(h.Value))), h.Value...)
	}
	return dst
}

// Add adds a record from AppendFields. The builder keeps those bytes until it is reset.
func (b *Builder) Add(fields []byte) {
	size := recordSize(len(b.records), fields)
	b.records, b.size = append(b.records, fields), b.size+varintSize(size)+size
}

func recordSize(place int, fields []byte) int { return 2 + varintSize(place) + len(fields) }

func (b *Builder) appendRecords(dst []byte) []byte {
	dst = slices.Grow(dst, b.size)
	for place, fields := range b.records {
		dst = binary.AppendVarint(dst, int64(recordSize(place, fields)))
		dst = append(dst, 0, 0) // attributes and time delta
		dst = append(binary.AppendVarint(dst, int64(place)), fields...)
	}
	return dst
}

var uncompressed = sync.Pool{New: func() any { return new([]byte) }}

// AppendTo appends the finished batch to dst and leaves the builder as it is.
func (b *Builder) AppendTo(dst []byte, s Stamp) ([]byte, error) {
	start := len(dst)
	dst = append(dst, make([]byte, headerSize)...)
	codec := s.Compression
	if codec != None {
		body, _ := uncompressed.Get().(*[]byte)
		defer uncompressed.Put(body)
		*body = b.appendRecords((*body)[:0])
		var err error
		if dst, err = deflate(dst, *body, codec); err != nil {
			return nil, err
		}
		if len(dst)-start > b.Size() {
			codec = None // Size is what was held against the topic's limit
		}
	}
	if codec == None {
		dst = b.appendRecords(dst[:start+headerSize])
	}
	attributes := uint16(codec)
	if s.Transactional {
		attributes |= transactional
	}
	batch := dst[start:]
	binary.BigEndian.PutUint32(batch[atLength:], uint32(len(batch)-atLeaderEpoch))
	binary.BigEndian.PutUint32(batch[atLeaderEpoch:], math.MaxUint32) // -1: the broker fills it in
	batch[atMagic] = magic
	binary.BigEndian.PutUint16(batch[atAttributes:], attributes)
	binary.BigEndian.PutUint32(batch[atLastDelta:], uint32(b.Len()-1))
	binary.BigEndian.PutUint64(batch[atFirstTime:], uint64(s.Time))
	binary.BigEndian.PutUint64(batch[atMaxTime:], uint64(s.Time))
	binary.BigEndian.PutUint64(batch[atProducerID:], uint64(s.ProducerID))
	binary.BigEndian.PutUint16(batch[atProducerEpoch:], uint16(s.Epoch))
	binary.BigEndian.PutUint32(batch[atSequence:], uint32(s.Sequence))
	binary.BigEndian.PutUint32(batch[atCount:], uint32(b.Len()))
	binary.BigEndian.PutUint32(batch[atCRC:], crc32.Checksum(batch[atAttributes:], castagnoli))
	return dst, nil
}

// grow makes room for n more. It doubles, where append would creep up to a large size and leave five times that as garbage.
func grow[T any](s []T, n int) []T {
	if n <= cap(s)-len(s) {
		return s
	}
	return append(make([]T, 0, max(2*cap(s), len(s)+n)), s...)
}

func appendField(dst, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(dst, -1)
	}
	return append(binary.AppendVarint(dst, int64(len(field))), field...)
}

func varintSize(n int) int { return (bits.Len(uint(n)<<1|1) + 6) / 7 }
