package batch

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
)

// ErrCorrupt means that a batch was damaged on the broker's disk or on its way here.
var ErrCorrupt = errors.New("corrupt record batch")

// These end a Decode early, so that one small fetch cannot take unbounded memory.
const (
	inflateBudget = 2 << 20
	mostRecords   = 1 << 17
)

// Aborted is a transaction that a fetch response lists as aborted.
type Aborted struct {
	ProducerID, FirstOffset int64
}

// Decoder turns fetched bytes into committed records, reusing its buffers.
type Decoder struct {
	records  []Record
	inflated []byte
	rest     []byte // of the data, if the last call ended early
	filter   abortFilter
}

// Decode returns the committed data records from offset `from` on, and the offset to
// fetch next. The records are valid until data changes or Decode is called again.
// A batch cut short at the end of data is normal: the next fetch brings it whole.
func (d *Decoder) Decode(data []byte, from int64, aborted []Aborted) (records []Record, next int64, err error) {
	d.rest, d.filter = data, newAbortFilter(aborted)
	return d.Continue(from)
}

// More reports whether the last call ended early, to bound its memory.
func (d *Decoder) More() bool { return d.rest != nil }

// Continue is Decode for the rest of the same data, from the offset that the last call returned.
func (d *Decoder) Continue(from int64) (records []Record, next int64, err error) {
	data := d.rest
	d.records, d.inflated, d.rest = d.records[:0], d.inflated[:0], nil
	for next = from; len(data) > atMagic; {
		if len(d.inflated) >= inflateBudget || len(d.records) >= mostRecords {
			d.rest = data
			break
		}
		base := int64(binary.BigEndian.Uint64(data))
		size := atLeaderEpoch + int64(binary.BigEndian.Uint32(data[atLength:]))
		if size > int64(len(data)) {
			break
		}
		batch := data[:size]
		data = data[size:]

		if isLegacy(batch) {
			if base >= next {
				d.unreadable(base, -1, fmt.Errorf("message format %d, from before Kafka 0.11, is not supported", batch[atMagic]))
				next = base + 1
			}
			continue
		}
		if err := verify(batch); err != nil {
			if next > from {
				break // hand over the good records first; the next fetch starts at the bad batch
			}
			return nil, from, fmt.Errorf("%w at offset %d: %w", ErrCorrupt, base, err)
		}
		// Compaction removes records but keeps the batch's last offset, so advance by that.
		last := base + int64(binary.BigEndian.Uint32(batch[atLastDelta:]))
		if d.filter.committedData(batch, last) && last >= next {
			if d.decodeBatch(batch, max(base, next), last); len(d.records) == mostRecords && d.records[mostRecords-1].Err == nil {
				return d.records, d.records[mostRecords-1].Offset + 1, nil // the next fetch brings the rest of the batch
			}
		}
		next = max(next, last+1)
	}
	return d.records, next, nil
}

// isLegacy goes by the old format's own checksum, since no checksum of a batch covers its magic byte.
func isLegacy(batch []byte) bool {
	return len(batch) > atMagic && batch[atMagic] < magic &&
		binary.BigEndian.Uint32(batch[atLeaderEpoch:]) == crc32.ChecksumIEEE(batch[atMagic:])
}

func verify(batch []byte) error {
	switch {
	case len(batch) < headerSize:
		return errors.New("shorter than its header")
	case batch[atMagic] != magic:
		return fmt.Errorf("unknown message format %d", batch[atMagic])
	case binary.BigEndian.Uint32(batch[atCRC:]) != crc32.Checksum(batch[atAttributes:], castagnoli):
		return errors.New("wrong checksum")
	}
	return nil
}

// decodeBatch adds the records from first on, or one stand-in if any of them is unreadable.
func (d *Decoder) decodeBatch(batch []byte, first, last int64) {
	before := len(d.records)
	if err := d.appendRecords(batch, first, last); err != nil {
		d.records = d.records[:before]
		d.unreadable(first, int64(binary.BigEndian.Uint64(batch[atMaxTime:])),
			fmt.Errorf("the batch of offsets %d to %d is unreadable: %w", first, last, err))
	}
}

func (d *Decoder) unreadable(offset, time int64, err error) {
	d.records = append(d.records, Record{Offset: offset, Time: time, Err: err})
}

func (d *Decoder) appendRecords(batch []byte, first, last int64) error {
	count := binary.BigEndian.Uint32(batch[atCount:])
	attributes := binary.BigEndian.Uint16(batch[atAttributes:])
	base := int64(binary.BigEndian.Uint64(batch))
	firstTime := int64(binary.BigEndian.Uint64(batch[atFirstTime:]))
	maxTime := int64(binary.BigEndian.Uint64(batch[atMaxTime:]))

	body := cursor{rest: batch[headerSize:]}
	if codec := Compression(attributes & codecMask); codec != None && count > 0 {
		start := len(d.inflated)
		inflated, err := inflate(d.inflated, body.rest, codec)
		if err != nil {
			return err
		}
		d.inflated, body.rest = inflated, inflated[start:]
	}
	for range count {
		fields := body.bytes()
		if len(fields) == 0 {
			return errors.New("a record is cut short")
		}
		c := cursor{rest: fields[1:]} // a record's attributes byte is unused
		r := Record{Time: firstTime + c.varint(), Offset: base + c.varint(), Key: c.bytes(), Value: c.bytes()}
		if c.failed || r.Offset < base || r.Offset > last {
			return errors.New("a record is malformed")
		}
		r.headers = c.rest
		if attributes&logAppendTime != 0 {
			r.Time = maxTime
		}
		if r.Offset >= first && len(d.records) < mostRecords {
			d.records = append(grow(d.records, 1), r)
		}
	}
	return nil
}

// abortFilter follows which producers are inside an aborted transaction as batches go by.
type abortFilter struct {
	ahead []Aborted // by first offset
	open  map[int64]bool
}

func newAbortFilter(aborted []Aborted) abortFilter {
	if len(aborted) == 0 {
		return abortFilter{}
	}
	slices.SortFunc(aborted, func(a, b Aborted) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	return abortFilter{ahead: aborted, open: map[int64]bool{}}
}

// committedData reports whether the batch is neither a transaction marker nor aborted.
func (f *abortFilter) committedData(batch []byte, last int64) bool {
	for len(f.ahead) > 0 && f.ahead[0].FirstOffset <= last {
		f.open[f.ahead[0].ProducerID] = true
		f.ahead = f.ahead[1:]
	}
	attributes := binary.BigEndian.Uint16(batch[atAttributes:])
	producer := int64(binary.BigEndian.Uint64(batch[atProducerID:]))
	if attributes&control != 0 {
		if isAbortMarker(batch) {
			delete(f.open, producer)
		}
		return false
	}
	return attributes&transactional == 0 || !f.open[producer]
}

// isAbortMarker reads a control record's key: a version, then a type that is 0 for an abort.
func isAbortMarker(batch []byte) bool {
	body := cursor{rest: batch[headerSize:]}
	fields := body.bytes()
	if len(fields) == 0 {
		return false
	}
	c := cursor{rest: fields[1:]}
	c.varint()
	c.varint()
	key := c.bytes()
	return len(key) >= 4 && binary.BigEndian.Uint16(key[2:]) == 0
}
