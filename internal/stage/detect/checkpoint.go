package detect

import (
	"encoding/binary"
	"fmt"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/support/codec"
)

// Save implements stage.Stage. Its entries are the series, keyed by identity.
func (t *Table) Save() stage.Snapshot {
	t.mu.Lock()
	defer t.mu.Unlock()
	var unsaved []*entry
	for _, e := range t.entries {
		if e.dirty {
			unsaved = append(unsaved, e)
		}
	}
	head := codec.NewWriter(nil)
	t.clock.code(head)
	t.pointsClock.code(head)
	snapshot := stage.Snapshot{Head: head.Bytes()}
	if len(unsaved)+len(t.tombstones) == 0 {
		return snapshot
	}
	var body []byte
	snapshot.Next = func() (string, []byte, bool) {
		t.mu.Lock()
		defer t.mu.Unlock()
		// Tombstones go first, so that none can delete a later series with the same identity.
		for len(t.tombstones) == 0 && len(unsaved) > 0 {
			e := unsaved[0]
			if unsaved = unsaved[1:]; e.index < 0 {
				continue
			}
			var err error
			if body, err = e.encode(body[:0]); err == nil {
				e.dirty, e.stored = false, true
				return e.key, body, true
			}
			t.lost = append(t.lost, fmt.Sprintf("series %s cannot be saved, and starts afresh: %v", e.key, err))
			t.remove(e)
		}
		if len(t.tombstones) == 0 {
			t.tombstones = nil
			return "", nil, false
		}
		key := t.tombstones[0]
		t.tombstones = t.tombstones[1:]
		return key, nil, true
	}
	return snapshot
}

func (e *entry) encode(dst []byte) (body []byte, err error) {
	defer func() {
		if problem := recover(); problem != nil {
			err = fmt.Errorf("panic: %v", problem)
		}
	}()
	return e.AppendBinary(dst)
}

// Restore implements stage.Stage.
func (t *Table) Restore(key string, version int, body []byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.byKey.get(key)
	if body == nil {
		if e != nil {
			e.stored = false
			t.remove(e)
		}
		return nil
	}
	state, err := ReadState(version, body)
	if err != nil {
		return err
	}
	if e == nil {
		t.engine.budget.add(1)
		e = t.insert(key, t.engine.options.Rules.For(key))
	}
	e.State, e.stored, e.catchUp = state, true, true
	return nil
}

// Resume implements stage.Stage. It holds the series against today's rules.
func (t *Table) Resume(start stage.Start) *stage.Work {
	t.mu.Lock()
	defer t.mu.Unlock()
	work := t.work.Reset()
	if err := t.readHead(start.Version, start.Head); err != nil {
		work.Notes = append(work.Notes, stage.Note{Kind: "clock", Error: true, Text: fmt.Sprintf("the partition's clock is corrupt, and starts afresh: %v", err)})
	}
	t.tombstones = append(t.tombstones, start.Corrupt...)
	remodelled := 0
	for i := len(t.entries) - 1; i >= 0; i-- {
		e := t.entries[i]
		if start.Stale || e.rule.Ignore {
			t.remove(e)
			continue
		}
		if e.Applied >= start.End {
			e.Applied, e.dirty = start.End-1, true
		}
		if !e.Series.Matches(&e.rule.Series) {
			// The stored state stays until a new point comes, so a mistaken setting that is soon undone costs little.
			e.Series = series.Series{}
			e.Absent = true // it has no last point to report
			remodelled++
		}
		if last := e.lastTime(); e.leaps == (leaps{}) && e.Taught == 0 && metric.Span(t.clock.now, last) > int64(time.Hour) {
			e.leaps.newest = leap{fromNowhere, last} // format 1 kept no leaps, but this series may be stuck in the future
		}
		t.watch(e, false)
		if e.Applied < start.Offset { // the others are noted when the replay reaches them
			t.noteAhead(e)
		}
	}
	if remodelled > 0 {
		work.Notes = append(work.Notes, stage.Note{
			Kind: fmt.Sprint("remodelled ", t.partition),
			Text: fmt.Sprintf("the model has changed since %d series were saved; they warm up again", remodelled),
		})
	}
	return work
}

func (t *Table) readHead(version int, head []byte) (err error) {
	read, points := clock{}, clock{dates: true}
	switch {
	case head == nil:
	case version == 1:
		var f struct {
			Now, First, Last int64
			Count            uint8
		}
		_, err = binary.Decode(head, binary.BigEndian, &f)
		read = clock{now: f.Now, jumpFirst: f.First, jumpLast: f.Last, jumpCount: f.Count}
	default:
		c := codec.NewReader(head)
		read.code(c)
		points.code(c)
		err = c.Close()
	}
	if err == nil {
		t.clock, t.pointsClock = read, points
	}
	return err
}
