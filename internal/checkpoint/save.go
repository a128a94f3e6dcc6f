package checkpoint

import "lintel/internal/support/codec"

// Save is a checkpoint in progress.
type Save struct {
	Owner  Owner
	Marker Marker
	// Next returns the entries to write, with a nil body for one to delete. It may be nil.
	Next func() (key string, body []byte, ok bool)

	value []byte
}

// Slice passes about so many bytes of records to write, and the marker after the last of them.
// A nil value is a tombstone. The bytes expire with each call.
func (s *Save) Slice(bytes int, write func(key, value []byte)) (done bool) {
	for s.Next != nil {
		if bytes <= 0 {
			return false
		}
		entry, body, ok := s.Next()
		if !ok {
			break
		}
		key := s.Owner.key(entry)
		if bytes -= len(key) + len(body); body == nil {
			write([]byte(key), nil)
			continue
		}
		s.value = seal(s.value[:0], key, body)
		write([]byte(key), s.value)
	}
	c := codec.NewWriter(nil)
	s.Marker.code(c)
	write([]byte(s.Owner), seal(s.value[:0], string(s.Owner), c.Bytes()))
	return true
}
