package incident

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"lintel/internal/stage"
	"lintel/internal/support/codec"
)

// pieceBytes fits the smallest checkpoint topic that is allowed.
const pieceBytes = 48 << 10

// store saves the stage's state as a whole, cut into pieces. All of it hangs together, so no piece
// may be ahead of the marker. Checkpoints therefore take turns between two sets of keys, and the
// marker names the set that is complete.
type store struct {
	complete uint8             // that set
	pieces   map[string][]byte // every key that is stored; the bytes only during a restore
}

func pieceKey(set uint8, i int) string { return fmt.Sprintf("%d/%d", set, i) }

// Save implements stage.Stage.
func (s *Stage) Save() stage.Snapshot {
	state := codec.NewWriter(nil)
	s.sequencer.code(state)
	s.judge.code(state)
	st, set, bodies := &s.store, 1-s.store.complete, map[string][]byte{}
	for piece := range slices.Chunk(state.Bytes(), pieceBytes) {
		bodies[pieceKey(set, len(bodies))] = piece
	}
	head, count := codec.NewWriter(nil), len(bodies)
	head.Uint8(&set)
	head.Count(&count, 0)
	for key := range st.pieces {
		if bodies[key] == nil && !strings.HasPrefix(key, pieceKey(st.complete, 0)[:2]) {
			bodies[key] = nil // left by an earlier, larger state
		}
	}
	keys := slices.Sorted(maps.Keys(bodies))
	return stage.Snapshot{Head: head.Bytes(), Next: func() (string, []byte, bool) {
		if len(keys) == 0 {
			st.complete = set // the marker goes into the same transaction
			return "", nil, false
		}
		key := keys[0]
		if keys = keys[1:]; bodies[key] == nil {
			delete(st.pieces, key)
		} else {
			st.pieces[key] = nil
		}
		return key, bodies[key], true
	}}
}

// Restore implements stage.Stage.
func (s *Stage) Restore(key string, _ int, body []byte) error {
	if delete(s.store.pieces, key); body != nil {
		s.store.pieces[key] = bytes.Clone(body)
	}
	return nil
}

// Resume implements stage.Stage.
func (s *Stage) Resume(start stage.Start) *stage.Work {
	work := s.work.Reset()
	if start.Head != nil {
		if err := s.read(start.Head); err != nil {
			s.sequencer, s.judge = sequencer{}, newJudge(s.options)
			work.Notes = append(work.Notes, stage.Note{Kind: "incidents lost", Error: true, Text: fmt.Sprintf(
				"the stored incidents cannot be read, so those that were open will not resolve; the episodes that go on will open new ones: %v", err)})
		}
	}
	for _, key := range append(slices.Collect(maps.Keys(s.store.pieces)), start.Corrupt...) {
		s.store.pieces[key] = nil
	}
	s.pulse.Store(s.sequencer.pulse())
	return work
}

func (s *Stage) read(head []byte) error {
	c, count := codec.NewReader(head), 0
	c.Uint8(&s.store.complete)
	s.store.complete &= 1
	if c.Count(&count, len(s.store.pieces)); c.Close() != nil {
		return errMissingPiece
	}
	var state []byte
	for i := range count {
		piece := s.store.pieces[pieceKey(s.store.complete, i)]
		if piece == nil {
			return errMissingPiece
		}
		state = append(state, piece...)
	}
	c = codec.NewReader(state)
	s.sequencer.code(c)
	s.judge.code(c)
	return c.Close()
}

var errMissingPiece = errors.New("a piece of the state is missing")
