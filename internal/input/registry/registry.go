// Package registry reads the records of Confluent's Schema Registry, in Avro, Protobuf or JSON, as JSON.
package registry

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"lintel/internal/input/decode"
)

const (
	// MaxRecordBytes limits a record in Avro or Protobuf. The libraries build a record in memory,
	// at up to some hundred times its size. Kafka's own default limit is the same.
	MaxRecordBytes = 1 << 20
	maxReferences  = 256 // of one schema, however indirect

	// A schema that is unknown or cannot be used is not asked for again for this long.
	refusalLife  = time.Minute
	mostRefusals = 1024
)

// A Client fetches each schema once, and keeps it. It is safe for concurrent use.
type Client struct {
	config Config
	urls   []*url.URL
	http   *http.Client

	readers  sync.Map // by schema id
	fetching singleflight.Group

	mu       sync.Mutex
	refusals map[uint32]refusal
}

type refusal struct {
	err   error
	until time.Time
}

// A reader reads the records of one schema.
type reader struct {
	encoding   string
	appendJSON func(dst, payload []byte) ([]byte, error)
}

// AppendJSON implements decode.Schemas. It may wait for the registry, for up to Config.Timeout a request.
func (c *Client) AppendJSON(dst []byte, id uint32, payload []byte) (json []byte, encoding string, err error) {
	r, err := c.reader(id)
	if err != nil {
		return dst, "", err
	}
	if len(payload) > MaxRecordBytes && r.encoding != jsonEncoding {
		return dst, r.encoding, &decode.Error{Reason: decode.ReasonLimit, Detail: fmt.Sprintf("the %s record has %d bytes, over the limit of %d", r.encoding, len(payload), MaxRecordBytes)}
	}
	if json, err = r.appendJSON(dst, payload); err != nil {
		return dst, r.encoding, fmt.Errorf("the record does not fit its %s schema, which has the id %d: %w", r.encoding, id, err)
	}
	return json, r.encoding, nil
}

func (c *Client) reader(id uint32) (*reader, error) {
	if r, ok := c.readers.Load(id); ok {
		return r.(*reader), nil
	}
	c.mu.Lock()
	refused := c.refusals[id]
	c.mu.Unlock()
	if time.Now().Before(refused.until) {
		return nil, refused.err
	}
	r, err, _ := c.fetching.Do(strconv.FormatUint(uint64(id), 10), func() (any, error) {
		if r, ok := c.readers.Load(id); ok { // fetched since the look above
			return r, nil
		}
		r, err := c.load(id)
		if err == nil {
			c.readers.Store(id, r)
		} else if !errors.Is(err, decode.ErrUnavailable) {
			err = fmt.Errorf("the schema id %d: %w", id, err)
			c.refuse(id, err)
		}
		return r, err
	})
	return r.(*reader), err
}

func (c *Client) refuse(id uint32, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.refusals == nil || len(c.refusals) == mostRefusals {
		c.refusals = map[uint32]refusal{}
	}
	c.refusals[id] = refusal{err, time.Now().Add(refusalLife)}
}

// A schema is the registry's answer.
type schema struct {
	Name       string `json:"-"` // by which another refers to it
	Text       string `json:"schema"`
	Type       string `json:"schemaType"`
	References []struct {
		Name, Subject string
		Version       int
	}
}

const jsonEncoding = "JSON"

func (c *Client) load(id uint32) (*reader, error) {
	var s schema
	if err := c.get(fmt.Sprintf("/schemas/ids/%d", id), &s); err != nil {
		return nil, err
	}
	var compile func(schema, []schema) (*reader, error)
	switch cmp.Or(s.Type, "AVRO") {
	case "JSON": // such a record says all that is needed, and its producer has validated it
		return &reader{jsonEncoding, func(dst, payload []byte) ([]byte, error) { return append(dst, payload...), nil }}, nil
	case "AVRO":
		compile = newAvroReader
	case "PROTOBUF":
		compile = newProtobufReader
	default:
		return nil, fmt.Errorf("its type %.40q is not AVRO, PROTOBUF or JSON", s.Type)
	}
	referenced, err := c.referenced(nil, s, map[string]bool{})
	if err != nil {
		return nil, err
	}
	r, err := compile(s, referenced)
	if err != nil {
		return nil, fmt.Errorf("the schema cannot be used: %w", err)
	}
	return r, nil
}

// referenced appends the schemas that s refers to, each after those that it needs itself.
func (c *Client) referenced(all []schema, s schema, seen map[string]bool) ([]schema, error) {
	for _, ref := range s.References {
		if seen[ref.Name] {
			continue
		}
		if seen[ref.Name] = true; len(seen) > maxReferences {
			return nil, fmt.Errorf("it has over %d references", maxReferences)
		}
		// Records outlive the soft deletion of a subject.
		other := schema{Name: ref.Name}
		err := c.get(fmt.Sprintf("/subjects/%s/versions/%d?deleted=true", url.PathEscape(ref.Subject), ref.Version), &other)
		if err == nil {
			all, err = c.referenced(all, other, seen)
		}
		if err != nil {
			return nil, fmt.Errorf("its reference %.80q: %w", ref.Name, err)
		}
		all = append(all, other)
	}
	return all, nil
}
