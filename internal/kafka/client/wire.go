package client

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

// Some requests are encoded here rather than by kafka-go: Fetch and Produce, to pass record batches through as
// bytes; Metadata, for topic ids; OffsetFetch, for require_stable; and ApiVersions, whose answer may not be Kafka's.

// A connection carries one request at a time and is closed after any error, so one id serves.
const correlationID = 0x4c4e544c

const maxResponse = 256 << 20

var errMalformed = errors.New("malformed response")

// request is a request being encoded.
type request []byte

func newRequest(buffer []byte, key protocol.ApiKey, version int16) request {
	return request(buffer[:0]).int32(0).int16(int16(key)).int16(version).int32(correlationID).string(clientID)
}

func (r request) int8(v int8) request     { return append(r, byte(v)) }
func (r request) int16(v int16) request   { return binary.BigEndian.AppendUint16(r, uint16(v)) }
func (r request) int32(v int32) request   { return binary.BigEndian.AppendUint32(r, uint32(v)) }
func (r request) int64(v int64) request   { return binary.BigEndian.AppendUint64(r, uint64(v)) }
func (r request) count(n int) request     { return r.int32(int32(n)) }
func (r request) string(s string) request { return append(r.int16(int16(len(s))), s...) }

// compactCount is a length in the flexible encoding, where 0 stands for null.
func (r request) compactCount(n int) request { return binary.AppendUvarint(r, uint64(n)+1) }

func (r request) compactString(s string) request { return append(r.compactCount(len(s)), s...) }

func (r request) bool(v bool) request {
	if v {
		return append(r, 1)
	}
	return append(r, 0)
}

func (r request) noTags() request { return append(r, 0) }

// send writes the request and reads the response's body into buffer.
func (r request) send(rw io.ReadWriter, buffer []byte) ([]byte, error) {
	binary.BigEndian.PutUint32(r, uint32(len(r)-4))
	if _, err := rw.Write(r); err != nil {
		return nil, err
	}
	var head [8]byte
	if _, err := io.ReadFull(rw, head[:]); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(head[:])
	if size < 4 || size > maxResponse || binary.BigEndian.Uint32(head[4:]) != correlationID {
		return nil, fmt.Errorf("%w: header %x", errMalformed, head)
	}
	body := slices.Grow(buffer[:0], int(size-4))[:size-4]
	_, err := io.ReadFull(rw, body)
	return body, err
}

// response is a response being decoded. After a failure it yields zeros.
type response struct {
	rest []byte
	err  error
}

func (r *response) take(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.rest, r.err = nil, errMalformed
		return nil
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *response) uint(size int) (v uint64) {
	for _, b := range r.take(size) {
		v = v<<8 | uint64(b)
	}
	return v
}

func (r *response) int16() int16 { return int16(r.uint(2)) }
func (r *response) int32() int32 { return int32(r.uint(4)) }
func (r *response) int64() int64 { return int64(r.uint(8)) }

func (r *response) milliseconds() time.Duration { return time.Duration(r.int32()) * time.Millisecond }

// length checks a count or size against what is left, so that no loop outruns the bytes. Null is 0.
func (r *response) length(n int64) int {
	if n > int64(len(r.rest)) {
		r.take(-1)
		return 0
	}
	return int(max(n, 0))
}

func (r *response) uvarint() int64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		n = -1
	}
	r.take(n)
	return int64(v)
}

func (r *response) count() int            { return r.length(int64(r.int32())) }
func (r *response) string() string        { return string(r.take(r.length(int64(r.int16())))) }
func (r *response) compactCount() int     { return r.length(r.uvarint() - 1) }
func (r *response) compactString() string { return string(r.take(r.compactCount())) }

func (r *response) skipTags() {
	for range r.length(r.uvarint()) {
		r.uvarint()
		r.take(r.length(r.uvarint()))
	}
}
