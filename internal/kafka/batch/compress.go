package batch

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/snappy/xerial"
	"github.com/klauspost/compress/zstd"
	"github.com/segmentio/kafka-go/compress"
)

// Compression is a batch's codec.
type Compression = compress.Compression

// None leaves a batch uncompressed.
const None = compress.None

// MaxInflated is the most that one batch may hold once decompressed.
const MaxInflated = 64 << 20

// zstdWindow is what zstd's highest level declares. The decoder's one cap covers window and output.
const zstdWindow = 128 << 20

var errTooLarge = fmt.Errorf("it decompresses to over %d MiB", MaxInflated>>20)

// Snappy and zstd frames declare their own size, and kafka-go's readers allocate what
// is declared. These two decoders take a cap.
var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderMaxMemory(zstdWindow+inflateBudget))
})

// inflate appends the decompressed src to dst.
func inflate(dst, src []byte, codec Compression) (out []byte, err error) {
	switch codec {
	case compress.Snappy:
		out, err = inflateSnappy(dst, src)
	case compress.Zstd:
		out, err = inflateZstd(dst, src)
	case compress.Gzip, compress.Lz4:
		out, err = inflateStream(dst, src, codec.Codec())
	default:
		return nil, fmt.Errorf("unknown compression codec %d", codec)
	}
	if err == nil && len(out)-len(dst) > MaxInflated {
		err = errTooLarge
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", codec, err)
	}
	return out, nil
}

func inflateSnappy(dst, src []byte) ([]byte, error) {
	for room := min(8*len(src)+1024, MaxInflated); ; room = min(4*room, MaxInflated) {
		dst = slices.Grow(dst, room)
		out, err := xerial.DecodeCapped(dst[len(dst):], src)
		if !errors.Is(err, xerial.ErrDstTooSmall) {
			return append(dst, out...), err
		}
		if room == MaxInflated {
			return nil, errTooLarge
		}
	}
}

func inflateZstd(dst, src []byte) ([]byte, error) {
	decoder, err := zstdDecoder()
	if err != nil {
		return nil, err
	}
	out, err := decoder.DecodeAll(src, dst)
	if errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return nil, errTooLarge
	}
	return out, err
}

func inflateStream(dst, src []byte, codec compress.Codec) ([]byte, error) {
	r := codec.NewReader(bytes.NewReader(src))
	out := bytes.NewBuffer(dst)
	_, err := out.ReadFrom(io.LimitReader(r, MaxInflated+1))
	_ = r.Close() // only returns the reader to its pool
	return out.Bytes(), err
}

// deflate appends the compressed src to dst.
func deflate(dst, src []byte, codec Compression) ([]byte, error) {
	out := bytes.NewBuffer(dst)
	w := codec.Codec().NewWriter(out)
	_, err := w.Write(src)
	err = errors.Join(err, w.Close())
	return out.Bytes(), err
}
