package decode

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	"lintel/internal/input/fieldname"
	"lintel/internal/metric"
)

// Advice says that a field which is not a label evidently tells series apart, which are being modelled as one.
type Advice struct{ Field, Series string }

func (a Advice) String() string {
	return fmt.Sprintf("the field %q is not a label, but it tells apart the samples of %s, which are modelled as one series; "+
		"to make it a label, list it in a mapping file, as in `labels: [%q]`, and name that file in LINTEL_MAPPING", a.Field, a.Series, a.Field)
}

// Watching costs time and memory, so it is done for a while and then rests.
const (
	watchedSamples = 20_000
	watchPeriod    = 1_000_000
	mostTrails     = 2048
	mostIgnored    = 32 // fields of one object
	mostAdvice     = 8
)

// A watcher looks for ignored fields that tell series apart. It never changes a result.
type watcher struct {
	advise  func(Advice)
	muted   bool
	samples int // with ignored fields, in this period
	trails  map[uint64]*trail
	seen    map[uint64]struct{} // values, by trail
	advised []string
}

// Mute keeps messages from counting towards Advice, for a caller that will decode them again.
func (d *Decoder) Mute(muted bool) { d.watcher.muted = muted }

func (w *watcher) watching() bool {
	return w.advise != nil && w.samples <= watchedSamples && len(w.advised) < mostAdvice
}

// A trail is the values that one field has had in one series.
type trail struct {
	value   uint64
	time    int64
	run     int // samples in a row with this value
	repeats int // samples with a value that had been seen
	returns int // those of them that followed another value
	clashes int // those of the returns that did not advance the time
}

// watchUnused shows the watcher the fields that had no part in the sample at an index.
func (d *Decoder) watchUnused(index int, fields []field) {
	w := &d.watcher
	if w.advise == nil || w.muted || index >= len(d.samples) {
		return
	}
	if w.samples = (w.samples + 1) % watchPeriod; !w.watching() {
		w.trails, w.seen = nil, nil
		return
	}
	s, watched := &d.samples[index], 0
	series := xxhash.Sum64(s.Series)
	for i := 0; i < len(fields) && watched < mostIgnored; i++ {
		f := &fields[i]
		if !f.used && !f.inArray && (f.kind == str || f.kind == number && bytes.IndexByte(f.text, '.') < 0) {
			watched++
			d.follow(s, series, f)
		}
	}
}

func (d *Decoder) follow(s *metric.Sample, series uint64, f *field) {
	w := &d.watcher
	if w.trails == nil {
		w.trails, w.seen = map[uint64]*trail{}, map[uint64]struct{}{}
	}
	key := 31*series + xxhash.Sum64(f.path)
	value, t := 31*key+xxhash.Sum64(f.text), w.trails[key]
	switch {
	case t == nil && len(w.trails) < mostTrails:
		w.trails[key], w.seen[value] = &trail{value: value, time: s.Time, run: 1}, struct{}{}
		return
	case t == nil:
		return
	case t.value == value:
		t.time, t.run, t.repeats = s.Time, t.run+1, t.repeats+1
		return
	}
	if _, seen := w.seen[value]; seen {
		t.repeats++
		if t.returns++; s.Time <= t.time {
			t.clashes++
		}
	} else if len(w.seen) < watchedSamples {
		w.seen[value] = struct{}{}
	}
	evident := t.tellsApart(d.meaningOf(f.path).role, f.kind == str, s.Time)
	t.value, t.time, t.run = value, s.Time, 1
	if evident && len(w.advised) < mostAdvice && !slices.ContainsFunc(w.advised, func(path string) bool { return path == string(f.path) }) {
		w.advised = append(w.advised, string(f.path))
		w.advise(Advice{string(f.path), string(s.Series)})
	}
}

// tellsApart judges a field whose value has just changed. An id never returns to a value, and a
// state returns now and then, as time goes on. The names of series take turns, or share times.
func (t *trail) tellsApart(role fieldname.Role, text bool, now int64) bool {
	const enough = 6
	named := role == fieldname.ThingID || role == fieldname.OtherID || role == fieldname.Thing && text
	likely := named || text && (role == fieldname.Unknown || role == fieldname.Serial)
	takesTurns, sharesTimes := 5*t.returns >= 4*t.repeats, 2*t.clashes >= enough
	if likely && t.run >= enough && now < t.time { // one series after the other
		return true
	}
	return t.returns >= enough && role != fieldname.Time && (named || likely && (takesTurns || sharesTimes) || takesTurns && sharesTimes)
}
