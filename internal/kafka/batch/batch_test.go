package batch

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

var codecs = []Compression{None, compress.Gzip, compress.Snappy, compress.Lz4, compress.Zstd}

// reseal repairs a batch's length and checksum after an edit.
func reseal(batch []byte) []byte {
	binary.BigEndian.PutUint32(batch[atLength:], uint32(len(batch)-atLeaderEpoch))
	binary.BigEndian.PutUint32(batch[atCRC:], crc32.Checksum(batch[atAttributes:], castagnoli))
	return batch
}

func finish(tb testing.TB, b *Builder, base int64, s Stamp) []byte {
	tb.Helper()
	batch, err := b.AppendTo(nil, s)
	if err != nil {
		tb.Fatal(err)
	}
	binary.BigEndian.PutUint64(batch, uint64(base))
	return batch
}

func batchOf(tb testing.TB, base int64, s Stamp, values ...string) []byte {
	var b Builder
	for _, v := range values {
		b.Add(AppendFields(nil, nil, []byte(v)))
	}
	return finish(tb, &b, base, s)
}

func markerOf(tb testing.TB, offset, producer int64, commit byte) []byte {
	var b Builder
	b.Add(AppendFields(nil, []byte{0, 0, 0, commit}, make([]byte, 6)))
	batch := finish(tb, &b, offset, Stamp{ProducerID: producer, Transactional: true})
	batch[atAttributes+1] |= control
	return reseal(batch)
}

// emptied is what compaction leaves of a batch whose records are all gone.
func emptied(batch []byte) []byte {
	binary.BigEndian.PutUint32(batch[atCount:], 0)
	return reseal(batch[:headerSize])
}

func summary(records []Record) string {
	var parts []string
	for _, r := range records {
		if r.Err != nil {
			r.Value = []byte("unreadable")
		}
		parts = append(parts, fmt.Sprintf("%d:%s", r.Offset, r.Value))
	}
	return strings.Join(parts, " ")
}

func TestAnotherClientReadsWhatWeWrite(t *testing.T) {
	long := bytes.Repeat([]byte("compressible "), 9000)
	headers := []Header{{"reason", "late"}, {"empty", ""}}
	for _, codec := range codecs {
		var b Builder
		b.Add(AppendFields(nil, []byte("k"), long, headers...))
		b.Add(AppendFields(nil, nil, []byte{}))
		b.Add(AppendFields(nil, []byte{}, nil))
		batch := finish(t, &b, 7, Stamp{ProducerID: 5, Epoch: 2, Sequence: 9, Time: 1234, Compression: codec})
		if got := Compression(batch[atAttributes+1] & codecMask); got != codec {
			t.Fatalf("%s: written as %s", codec, got)
		}

		theirs, _ := kgo.ProcessFetchPartition(kgo.ProcessFetchPartitionOpts{Offset: 7},
			&kmsg.FetchResponseTopicPartition{RecordBatches: batch, HighWatermark: 10}, kgo.DefaultDecompressor(), nil)
		ours, next, err := new(Decoder).Decode(batch, 7, nil)
		if err != nil || theirs.Err != nil || next != 10 || len(ours) != 3 || len(theirs.Records) != 3 {
			t.Fatalf("%s: %v, %v, next %d, %d and %d records", codec, err, theirs.Err, next, len(ours), len(theirs.Records))
		}
		for i, r := range theirs.Records {
			if r.Offset != ours[i].Offset || r.Timestamp.UnixMilli() != 1234 || ours[i].Time != 1234 || r.ProducerID != 5 || r.ProducerEpoch != 2 ||
				!reflect.DeepEqual(r.Key, ours[i].Key) || !reflect.DeepEqual(r.Value, ours[i].Value) || len(r.Headers) != len(ours[i].Headers()) {
				t.Errorf("%s: record %d differs between the clients", codec, i)
			}
		}
		if !bytes.Equal(ours[0].Value, long) || !slices.Equal(ours[0].Headers(), headers) ||
			ours[1].Key != nil || ours[1].Value == nil || ours[2].Key == nil || ours[2].Value != nil {
			t.Errorf("%s: the records changed", codec)
		}
	}
}

func TestCompressionNeverEnlargesABatch(t *testing.T) {
	var b Builder
	b.Add(AppendFields(nil, nil, []byte("x")))
	if got := len(finish(t, &b, 0, Stamp{Compression: compress.Gzip})); got != b.Size() {
		t.Errorf("%d bytes, want %d", got, b.Size())
	}
}

func TestDecode(t *testing.T) {
	plain := Stamp{ProducerID: -1}
	one, two := Stamp{ProducerID: 1, Transactional: true}, Stamp{ProducerID: 2, Transactional: true}
	damaged := batchOf(t, 1, plain, "b")
	damaged[len(damaged)-2] ^= 1
	notGzip := batchOf(t, 0, plain, "a", "b")
	notGzip[atAttributes+1] |= byte(compress.Gzip)
	legacy := batchOf(t, 0, plain, "a")
	legacy[atMagic] = 1
	wrongMagic := slices.Clone(legacy)
	binary.BigEndian.PutUint32(legacy[atLeaderEpoch:], crc32.ChecksumIEEE(legacy[atMagic:]))

	for name, c := range map[string]struct {
		batches [][]byte
		from    int64
		aborted []Aborted
		want    string
		next    int64
		err     error
	}{
		"from the middle of a batch": {batches: [][]byte{batchOf(t, 4, plain, "a", "b", "c")}, from: 5, want: "5:b 6:c", next: 7},
		"a last batch cut short":     {batches: [][]byte{batchOf(t, 0, plain, "a"), batchOf(t, 1, plain, "b")[:65]}, want: "0:a", next: 1},
		"only empty batches":         {batches: [][]byte{emptied(batchOf(t, 0, plain, "a", "b")), emptied(batchOf(t, 9, plain, "c"))}, next: 10},
		"interleaved transactions": {
			batches: [][]byte{
				batchOf(t, 0, one, "kept"), markerOf(t, 1, 1, 1), batchOf(t, 2, one, "lost"), batchOf(t, 3, two, "other"),
				batchOf(t, 4, one, "lost"), markerOf(t, 5, 1, 0), batchOf(t, 6, one, "again"), markerOf(t, 7, 2, 1), markerOf(t, 8, 1, 1),
			},
			aborted: []Aborted{{1, 2}}, want: "0:kept 3:other 6:again", next: 9,
		},
		"an abort that began before the fetch": {
			batches: [][]byte{batchOf(t, 8, one, "lost"), markerOf(t, 9, 1, 0), batchOf(t, 10, one, "lost"), markerOf(t, 11, 1, 0)},
			from:    8, aborted: []Aborted{{1, 10}, {1, 3}}, next: 12,
		},
		"good records before a damaged batch": {batches: [][]byte{batchOf(t, 0, plain, "a"), damaged}, want: "0:a", next: 1},
		"a damaged batch is never skipped":    {batches: [][]byte{damaged, batchOf(t, 2, plain, "c")}, from: 1, next: 1, err: ErrCorrupt},
		"an intact batch that cannot be read": {batches: [][]byte{reseal(notGzip), batchOf(t, 2, plain, "c")}, want: "0:unreadable 2:c", next: 3},
		"a damaged magic byte":                {batches: [][]byte{wrongMagic}, err: ErrCorrupt},
		"an old message format":               {batches: [][]byte{legacy, batchOf(t, 1, plain, "b")}, want: "0:unreadable 1:b", next: 2},
	} {
		records, next, err := new(Decoder).Decode(slices.Concat(c.batches...), c.from, c.aborted)
		if got := summary(records); got != c.want || next != c.next || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q, next %d, %v; want %q, next %d, %v", name, got, next, err, c.want, c.next, c.err)
		}
	}
}

func TestTheBrokersAppendTimeWins(t *testing.T) {
	batch := batchOf(t, 0, Stamp{Time: 5}, "a")
	batch[atAttributes+1] |= logAppendTime
	binary.BigEndian.PutUint64(batch[atMaxTime:], 99)
	if records, _, _ := new(Decoder).Decode(reseal(batch), 0, nil); len(records) != 1 || records[0].Time != 99 {
		t.Errorf("got %+v", records)
	}
}

func TestDecompressionIsLimited(t *testing.T) {
	var bomb Builder
	bomb.Add(AppendFields(nil, nil, make([]byte, MaxInflated+1)))
	for _, codec := range codecs[1:] {
		data := slices.Concat(finish(t, &bomb, 0, Stamp{Compression: codec}), batchOf(t, 1, Stamp{}, "next"))
		records, _, err := new(Decoder).Decode(data, 0, nil)
		if err != nil || summary(records) != "0:unreadable 1:next" || !errors.Is(records[0].Err, errTooLarge) {
			t.Errorf("%s: %d records, %v", codec, len(records), err)
		}
	}
}

func TestZstdAtItsHighestLevel(t *testing.T) {
	// A frame that declares a window of 2^27 bytes and holds one raw block.
	frame := []byte{0x28, 0xb5, 0x2f, 0xfd, 0, (27 - 10) << 3, 2<<3 | 1, 0, 0, 'o', 'k'}
	if got, err := inflate(nil, frame, compress.Zstd); string(got) != "ok" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestOneFetchInflatesOnlySoMuch(t *testing.T) {
	var large Builder
	large.Add(AppendFields(nil, nil, make([]byte, inflateBudget/2)))
	var data []byte
	for base := range int64(4) {
		data = append(data, finish(t, &large, base, Stamp{Compression: compress.Snappy})...)
	}
	if records, next, err := new(Decoder).Decode(data, 0, nil); err != nil || len(records) != 2 || next != 2 {
		t.Errorf("%d records, next %d, %v", len(records), next, err)
	}
}

func TestTheRestOfAFetchIsDecodedLater(t *testing.T) {
	large := strings.Repeat("a", inflateBudget)
	open := Stamp{ProducerID: 1, Transactional: true}
	data := slices.Concat(batchOf(t, 0, open, "aborted"), batchOf(t, 1, Stamp{Compression: compress.Zstd}, large),
		batchOf(t, 2, open, "aborted too"), markerOf(t, 3, 1, 0), batchOf(t, 4, open, "committed"))
	var d Decoder
	if records, next, err := d.Decode(data, 0, []Aborted{{1, 0}}); err != nil || len(records) != 1 || next != 2 || !d.More() {
		t.Fatalf("%d records, next %d, %v", len(records), next, err)
	}
	if records, next, err := d.Continue(2); err != nil || len(records) != 1 || string(records[0].Value) != "committed" || next != 5 || d.More() {
		t.Errorf("then %s, next %d, %v", summary(records), next, err)
	}
}

func TestABatchOfVeryManyRecordsComesInParts(t *testing.T) {
	data := batchOf(t, 0, Stamp{Compression: compress.Zstd}, make([]string, mostRecords+5)...)
	for from, want := range map[int64]int{0: mostRecords, mostRecords: 5} {
		if records, next, err := new(Decoder).Decode(data, from, nil); err != nil || len(records) != want || next != from+int64(want) {
			t.Errorf("from %d: %d records, next %d, %v", from, len(records), next, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, codec := range codecs {
		f.Add(batchOf(f, 3, Stamp{Compression: codec}, strings.Repeat("a", 200), "b"), true)
	}
	f.Add(slices.Concat(batchOf(f, 0, Stamp{ProducerID: 1, Transactional: true}, "a"), markerOf(f, 1, 1, 0)), false)
	f.Fuzz(func(t *testing.T, data []byte, sealed bool) {
		if sealed && len(data) >= headerSize { // or the checksum would stop nearly every input
			data = reseal(slices.Clone(data))
		}
		var d Decoder
		records, next, _ := d.Decode(data, 1, []Aborted{{1, 0}})
		if next < 1 || len(d.inflated) > MaxInflated+inflateBudget {
			t.Fatalf("next is %d, after inflating %d bytes", next, len(d.inflated))
		}
		for _, r := range records {
			r.Headers()
			if r.Offset < 1 || r.Offset >= next {
				t.Fatalf("offset %d is outside 1..%d", r.Offset, next)
			}
		}
	})
}
