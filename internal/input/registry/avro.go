package registry

import (
	"fmt"

	"github.com/twmb/avro"
)

func newAvroReader(s schema, referenced []schema) (*reader, error) {
	var types avro.SchemaCache
	for _, other := range referenced {
		if _, err := types.Parse(other.Text); err != nil {
			return nil, fmt.Errorf("its reference %.80q: %w", other.Name, err)
		}
	}
	parsed, err := types.Parse(s.Text)
	if err != nil {
		return nil, err
	}
	return &reader{"Avro", func(dst, payload []byte) ([]byte, error) {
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
