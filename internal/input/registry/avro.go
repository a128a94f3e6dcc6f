package registry

import (
	"fmt"
	"sync"

	"github.com/twmb/avro"

	"lintel/internal/input/decode"
)

// In memory a record or a map takes some hundred bytes, however small it was written. So in a
// payload that is large enough to hold very many, they are counted as they are built.
const (
	countedBytes = 32 << 10
	mostNested   = 2 * decode.MaxSamples
)

var errTooMany = &decode.Error{Reason: decode.ReasonLimit, Detail: fmt.Sprintf("the record holds over %d records and maps", mostNested)}

func parseAvro(s schema, referenced []schema, options ...avro.SchemaOpt) (*avro.Schema, error) {
	var types avro.SchemaCache
	for _, other := range referenced {
		if _, err := types.Parse(other.Text, options...); err != nil {
			return nil, fmt.Errorf("its reference %.80q: %w", other.Name, err)
		}
	}
	return types.Parse(s.Text, options...)
}

func newAvroReader(s schema, referenced []schema) (*reader, error) {
	var counting sync.Mutex // guards nested
	nested := 0
	count := func(value any, _ *avro.SchemaNode) (any, error) {
		if nested++; nested > mostNested {
			return nil, errTooMany
		}
		return value, nil
	}
	plain, err := parseAvro(s, referenced)
	if err != nil {
		return nil, err
	}
	counted, err := parseAvro(s, referenced, avro.CustomType{AvroType: "record", Decode: count}, avro.CustomType{AvroType: "map", Decode: count})
	if err != nil {
		return nil, err
	}
	return &reader{"Avro", func(dst, payload []byte) ([]byte, error) {
		parsed := plain
		if len(payload) > countedBytes {
			counting.Lock()
			defer counting.Unlock()
			parsed, nested = counted, 0
		}
		var record any
		rest, err := parsed.Decode(payload, &record)
		switch {
		case err != nil:
			return nil, err
		case len(rest) > 0:
			return nil, fmt.Errorf("%d bytes are left over", len(rest))
		}
		return appendJSON(dst, record)
	}}, nil
}
