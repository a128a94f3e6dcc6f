// Package codec moves state to and from little-endian bytes.
//
// A type describes its fields once, in a method that takes a *Codec, and that
// method serves both directions. The two can therefore never disagree.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

var errShort = errors.New("the state ends early")

// Codec writes or reads a sequence of fields. After the first error it reads zeros.
// It never stores through a pointer while writing.
type Codec struct {
	data    []byte
	reading bool
	err     error
}

// NewWriter returns a Codec that appends to dst.
func NewWriter(dst []byte) *Codec { return &Codec{data: dst} }

// NewReader returns a Codec that reads data. What it reads does not alias data.
func NewReader(data []byte) *Codec { return &Codec{data: data, reading: true} }

// Reading reports whether fields are being filled from bytes.
func (c *Codec) Reading() bool { return c.reading }

// Err returns the first error so far.
func (c *Codec) Err() error { return c.err }

// Bytes returns what a writer has written.
func (c *Codec) Bytes() []byte { return c.data }

// Close returns the first error. For a reader, bytes left over are one.
func (c *Codec) Close() error {
	if c.reading && len(c.data) > 0 {
		c.Fail(fmt.Errorf("%d bytes follow the end of the state", len(c.data)))
	}
	return c.err
}

// Fail records err, unless it is nil or there is an error already.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Require fails a reader unless ok. What names the field at fault.
func (c *Codec) Require(ok bool, what string) {
	if c.reading && !ok {
		c.Fail(fmt.Errorf("the state has an impossible %s", what))
	}
}

var zeros [8]byte

// take returns the next n bytes, for n up to 8.
func (c *Codec) take(n int) []byte {
	if len(c.data) < n {
		c.Fail(errShort)
	}
	if c.err != nil {
		return zeros[:n]
	}
	b := c.data[:n]
	c.data = c.data[n:]
	return b
}

// Uint8 codes one byte.
func (c *Codec) Uint8(v *uint8) {
	if c.reading {
		*v = c.take(1)[0]
		return
	}
	c.data = append(c.data, *v)
}

// Bool codes one byte, 0 or 1.
func (c *Codec) Bool(v *bool) {
	var b uint8
	if *v {
		b = 1
	}
	c.Uint8(&b)
	if c.reading {
		c.Require(b <= 1, "flag")
		*v = b == 1
	}
}

// Uint32 codes four bytes.
func (c *Codec) Uint32(v *uint32) {
	if c.reading {
		*v = binary.LittleEndian.Uint32(c.take(4))
		return
	}
	c.data = binary.LittleEndian.AppendUint32(c.data, *v)
}

// Uint64 codes eight bytes.
func (c *Codec) Uint64(v *uint64) {
	if c.reading {
		*v = binary.LittleEndian.Uint64(c.take(8))
		return
	}
	c.data = binary.LittleEndian.AppendUint64(c.data, *v)
}

// Int64 codes eight bytes, in two's complement.
func (c *Codec) Int64(v *int64) {
	u := uint64(*v)
	c.Uint64(&u)
	if c.reading {
		*v = int64(u)
	}
}

// Count codes a number from 0 to limit in four bytes. A larger one fails and reads
// as 0, so the result is safe to allocate or index with.
func (c *Codec) Count(v *int, limit int) {
	u := uint32(*v)
	c.Uint32(&u)
	if !c.reading {
		return
	}
	if int64(u) > int64(limit) {
		c.Fail(fmt.Errorf("the state has a count of %d where at most %d is possible", u, limit))
		u = 0
	}
	*v = int(u)
}

// Float64 codes a finite IEEE 754 double.
func (c *Codec) Float64(v *float64) {
	u := math.Float64bits(*v)
	c.Uint64(&u)
	if c.reading {
		*v = math.Float64frombits(u)
		c.Require(math.Abs(*v) <= math.MaxFloat64, "number")
	}
}

// Float32 codes a finite IEEE 754 single.
func (c *Codec) Float32(v *float32) {
	u := math.Float32bits(*v)
	c.Uint32(&u)
	if c.reading {
		*v = math.Float32frombits(u)
		c.Require(math.Abs(float64(*v)) <= math.MaxFloat32, "number")
	}
}

// Length codes the length of *s as a Count. A reader makes a slice of that length,
// and the caller goes on to code its elements.
func Length[S ~[]E, E any](c *Codec, s *S, limit int) {
	n := len(*s)
	c.Count(&n, limit)
	if c.reading {
		*s = make(S, n)
	}
}

// Within codes doubles that must lie from low to high. A writer puts a bound in place of
// one that does not, so that a state that has run wild can still be read back.
func (c *Codec) Within(low, high float64, what string, values ...*float64) {
	for _, v := range values {
		switch {
		case c.reading:
			c.Float64(v)
			c.Require(*v >= low && *v <= high, what)
		case *v >= low && *v <= high:
			c.Float64(v)
		case *v < low:
			c.Float64(&low)
		default:
			c.Float64(&high)
		}
	}
}

// Blob codes bytes of any length, after a Count of them.
func (c *Codec) Blob(v *[]byte) {
	n := len(*v)
	c.Count(&n, math.MaxInt32)
	switch {
	case !c.reading:
		c.data = append(c.data, *v...)
	case n > len(c.data):
		c.Fail(errShort)
	default:
		*v, c.data = append([]byte(nil), c.data[:n]...), c.data[n:]
	}
}

// String codes text as a Blob.
func (c *Codec) String(v *string) {
	text := []byte(*v)
	if c.Blob(&text); c.reading {
		*v = string(text)
	}
}

// Varint codes numbers in one to ten bytes each, fewer for those near 0, as encoding/binary does.
func (c *Codec) Varint(values ...*int64) {
	for _, v := range values {
		if !c.reading {
			c.data = binary.AppendVarint(c.data, *v)
			continue
		}
		read, n := binary.Varint(c.data)
		if n <= 0 {
			c.Fail(errShort)
		}
		if *v = 0; c.err == nil {
			*v, c.data = read, c.data[n:]
		}
	}
}
