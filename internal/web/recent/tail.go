package recent

import "lintel/internal/kafka/batch"

// reader makes an item of a record, and says how many bytes it counts for.
type reader[T any] func(*batch.Record) (item T, bytes int, ok bool)

// newTailFollower keeps a topic's newest items. The partitions share the limits
// evenly, so a storm on one does not push out the items of the others.
func newTailFollower[T any](topic Topic, most, mostBytes int, read reader[T]) *Follower[T] {
	return newFollower(topic, func(partitions int) keeper[T] {
		return &tail[T]{most: max(most/partitions, 1), mostBytes: mostBytes / partitions, read: read}
	})
}

// tail is the end of one partition.
type tail[T any] struct {
	most, mostBytes int
	read            reader[T]

	items     []kept[T]
	bytes     int
	whole     int64 // it has dropped no item from this offset on
	truncated bool
}

type kept[T any] struct {
	item   T
	offset int64
	bytes  int
}

// start allows two offsets for an item, since one that is alone in its transaction has a commit marker.
func (t *tail[T]) start(stored Span) int64 { return max(stored.To-2*int64(t.most), stored.From) }

func (t *tail[T]) add(r *batch.Record) {
	if item, bytes, ok := t.read(r); ok {
		t.items = append(t.items, kept[T]{item, r.Offset, bytes})
		t.bytes += bytes
		t.dropWhile(func(kept[T]) bool { return len(t.items) > t.most || t.bytes > t.mostBytes })
	}
}

func (t *tail[T]) forget(before int64) {
	t.dropWhile(func(oldest kept[T]) bool { return oldest.offset < before })
	t.truncated = t.whole > before
}

// dropWhile removes the oldest item for as long as the condition holds.
func (t *tail[T]) dropWhile(holds func(oldest kept[T]) bool) {
	for len(t.items) > 0 && holds(t.items[0]) {
		t.bytes, t.whole = t.bytes-t.items[0].bytes, t.items[0].offset+1
		t.items[0] = kept[T]{}
		t.items = t.items[1:]
	}
}

func (t *tail[T]) addTo(s *Snapshot[T]) {
	s.Truncated = s.Truncated || t.truncated
	for _, k := range t.items {
		s.Items = append(s.Items, k.item)
	}
}
