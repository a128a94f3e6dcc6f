package checkpoint

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

var someMarker = Marker{
	Positions: []Position{{"a", client.TopicID{1}, 0, 77}, {"a", client.TopicID{1}, 1, 0}, {"b", client.TopicID{2}, 0, 5}},
	Input:     "metrics", Settings: []byte("settings"), Head: []byte("head"),
}

// saved is a whole checkpoint with an entry for each key, whose body is that key.
func saved(owner Owner, keys ...string) (records []batch.Record) {
	s := Save{Owner: owner, Marker: someMarker, Next: func() (key string, body []byte, ok bool) {
		if ok = len(keys) > 0; ok {
			key, body, keys = keys[0], []byte(keys[0]), keys[1:]
		}
		return key, body, ok
	}}
	s.Slice(math.MaxInt, func(key, value []byte) {
		records = append(records, batch.Record{Key: slices.Clone(key), Value: slices.Clone(value), Time: 1234})
	})
	return records
}

func restored(owner Owner, records ...batch.Record) (*Restore, map[string]string, error) {
	entries := map[string]string{}
	r := NewRestore(owner, 0, func(key string, _ int, body []byte) error {
		if delete(entries, key); body != nil {
			entries[key] = string(body)
		}
		if string(body) == "unreadable" {
			return errors.New("so it is")
		}
		return nil
	})
	err := r.Read(records)
	return r, entries, err
}

func TestEachOwnerGetsItsOwnBack(t *testing.T) {
	records := slices.Concat(saved(Detect, "a", `b{c="}"}`), saved(Rekey, "c"))
	marker := someMarker
	marker.Version, marker.Written = Version, time.UnixMilli(1234)
	for owner, want := range map[Owner]map[string]string{Detect: {"a": "a", `b{c="}"}`: `b{c="}"}`}, Rekey: {"c": "c"}} {
		r, entries, err := restored(owner, records...)
		if err != nil || !r.Any || !maps.Equal(entries, want) || !reflect.DeepEqual(r.Marker, &marker) {
			t.Errorf("%s: got %v and %+v, %v", owner, entries, r.Marker, err)
		}
	}
	if r, entries, _ := restored(Rekey, saved(Detect, "a")...); r.Any || r.Marker != nil || len(entries) > 0 || r.Input != "metrics" {
		t.Errorf("of another owner's records it has %+v and %v", r, entries)
	}
}

func TestAMarkersOffsetIsOfOneTopic(t *testing.T) {
	for id, want := range map[client.TopicID]bool{{1}: true, {}: true, {9}: false} {
		if offset, found := someMarker.Find("a", id, 0); found != want || (found && offset != 77) {
			t.Errorf("id %x: got %d, %v", id, offset, found)
		}
	}
	beforeIDs := Marker{Positions: []Position{{Offset: 3}}}
	if offset, found := beforeIDs.Find("a", client.TopicID{1}, 0); !found || offset != 3 {
		t.Error("a topic that has gained an id is taken for another")
	}
}

func TestAnyDamageIsNoticed(t *testing.T) {
	value := seal(nil, "s", []byte("some body"))
	for i := range value {
		damaged := slices.Clone(value)
		damaged[i] ^= 0x10
		want := ErrCorrupt
		if i == atVersion || i == atVersion+1 {
			want = ErrNewer
		}
		if _, _, err := open("s", damaged); !errors.Is(err, want) {
			t.Fatalf("byte %d changed: got %v", i, err)
		}
		if _, _, err := open("s", value[:i]); !errors.Is(err, ErrCorrupt) {
			t.Fatalf("cut to %d bytes: got %v", i, err)
		}
	}
	if _, _, err := open("another", value); !errors.Is(err, ErrCorrupt) {
		t.Errorf("under another key: got %v", err)
	}
}

func TestRestoreGoesByEachKeysLatestRecord(t *testing.T) {
	junk := func(key string) batch.Record { return batch.Record{Key: []byte(key), Value: []byte("junk")} }
	r, entries, err := restored(Detect, slices.Concat(
		saved(Detect, "whole", "deleted", "spoilt", "unreadable"), []batch.Record{junk("mended"), {Key: []byte("deleted")}, junk("spoilt")}, saved(Detect, "mended"))...)
	if err != nil || !slices.Equal(slices.Sorted(maps.Keys(entries)), []string{"mended", "whole"}) || r.Marker == nil ||
		!slices.Equal(slices.Sorted(maps.Keys(r.Corrupt)), []string{"spoilt", "unreadable"}) {
		t.Errorf("got %v, corrupt %v, %v", entries, r.Corrupt, err)
	}
	if err := r.Read([]batch.Record{junk(string(Detect))}); err != nil || r.Marker != nil || !errors.Is(r.BadMarker, ErrCorrupt) {
		t.Errorf("after a corrupt marker: %v, %v, %v", r.Marker, r.BadMarker, err)
	}
	for _, newer := range saved(Detect, "s") {
		binary.BigEndian.PutUint16(newer.Value[atVersion:], Version+1)
		if err := r.Read([]batch.Record{newer}); !errors.Is(err, ErrNewer) || !client.Fatal(err) {
			t.Errorf("a newer %s: got %v", newer.Key, err)
		}
	}
}

func FuzzMarker(f *testing.F) {
	f.Add(saved(Detect)[0].Value[headerSize:])
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, owner := range []Owner{Detect, Rekey} {
			for version := 1; version <= Version; version++ {
				m, err := readMarker(owner, 0, version, body)
				if err == nil && slices.ContainsFunc(m.Positions, func(p Position) bool { return p.Offset < 0 }) {
					t.Errorf("%x opens with a negative offset", body)
				}
			}
		}
	})
}
