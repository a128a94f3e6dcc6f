package batch

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
)

// Overhead is the most that a batch of one record adds to its key, value and headers.
const Overhead = headerSize + 32

// Builder collects the records of one batch. The zero value is empty.
type Builder struct {
	body  []byte
	count int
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
func (b *Builder) Len() int { return b.count }

// Size is the batch's size in bytes before compression.
func (b *Builder) Size() int { return headerSize + len(b.body) }

// Reset empties the builder and keeps its buffer.
func (b *Builder) Reset() { b.body, b.count = b.body[:0], 0 }

// Add copies a record in. A nil key or value is null, which differs from empty.
func (b *Builder) Add(key, value []byte, headers ...Header) {
	size := 2 + varintSize(b.count) + fieldSize(len(key)) + fieldSize(len(value)) + varintSize(len(headers))
	for _, h := range headers {
		size += fieldSize(len(h.Name)) + fieldSize(len(h.Value))
	}
	body := binary.AppendVarint(grow(b.body, fieldSize(size)), int64(size))
	body = append(body, 0, 0) // attributes and time delta
	body = binary.AppendVarint(body, int64(b.count))
	body = appendField(appendField(body, key), value)
	body = binary.AppendVarint(body, int64(len(headers)))
	for _, h := range headers {
		body = append(binary.AppendVarint(body, int64(len(h.Name))), h.Name...)
		body = append(binary.AppendVarint(body, int64(len(h.Value))), h.Value...)
	}
	b.body = body
	b.count++
}

// AppendTo appends the finished batch to dst and leaves the builder as it is.
func (b *Builder) AppendTo(dst []byte, s Stamp) ([]byte, error) {
	start := len(dst)
	dst = append(dst, make([]byte, headerSize)...)
	codec := s.Compression
	if codec != None {
		var err error
		if dst, err = deflate(dst, b.body, codec); err != nil {
			return nil, err
		}
		if len(dst)-start > b.Size() {
			codec = None // Size is what was held against the topic's limit
		}
	}
	if codec == None {
		dst = append(dst[:start+headerSize], b.body...)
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
	binary.BigEndian.PutUint32(batch[atLastDelta:], uint32(b.count-1))
	binary.BigEndian.PutUint64(batch[atFirstTime:], uint64(s.Time))
	binary.BigEndian.PutUint64(batch[atMaxTime:], uint64(s.Time))
	binary.BigEndian.PutUint64(batch[atProducerID:], uint64(s.ProducerID))
	binary.BigEndian.PutUint16(batch[atProducerEpoch:], uint16(s.Epoch))
	binary.BigEndian.PutUint32(batch[atSequence:], uint32(s.Sequence))
	binary.BigEndian.PutUint32(batch[atCount:], uint32(b.count))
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

func fieldSize(n int) int { return varintSize(n) + n }

func varintSize(n int) int { return (bits.Len(uint(n)<<1|1) + 6) / 7 }
