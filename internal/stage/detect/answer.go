package detect

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/episode"
	"lintel/internal/stage/request"
)

// namesPerAnswer is about how many bytes of series' names one answer holds. That is far below the least size of a record.
const namesPerAnswer = 8 << 10

// Answer implements stage.Answerer.
func (t *Table) Answer(r *request.Request, sent, next int64) iter.Seq[*stage.Work] {
	return func(yield func(*stage.Work) bool) {
		t.rest()
		switch work := t.work.Reset(); {
		case r.Teach != nil:
			outcome, err := t.teach(r.Teach, sent, next, work)
			yield(reply(work, request.Answer{ID: r.ID, Outcome: outcome}, err))
		case r.Reset == nil:
			yield(reply(work, request.Answer{ID: r.ID}, errors.New("this version of Lintel does not know the request")))
		case r.ID != t.lastReset: // or else its answers are on their way, and the points since then should be spared
			t.lastReset = r.ID
			t.resetAll(r, work, yield)
		}
	}
}

func reply(work *stage.Work, answer request.Answer, err error) *stage.Work {
	if err != nil {
		answer.Error = err.Error()
	}
	work.Outputs = append(work.Outputs, stage.Output{To: stage.Answers, Value: answer.Encode()})
	return work
}

// resetAll yields its work in pieces, so that a large reset is spread over many transactions.
func (t *Table) resetAll(r *request.Request, work *stage.Work, yield func(*stage.Work) bool) {
	selector, err := rules.ParseSelector(r.Reset.Selector)
	if err != nil {
		yield(reply(work, request.Answer{ID: r.ID}, err))
		return
	}
	var names []string
	size := 0
	for key := range t.Keys() {
		if !selector.Matches(key) {
			continue
		}
		if size >= namesPerAnswer {
			if !yield(reply(work, request.Answer{ID: r.ID, Series: names, More: true}, nil)) {
				return
			}
			work, names, size = work.Reset(), names[:0], 0
		}
		if names, size = append(names, key), size+len(key)+1; !r.Reset.DryRun {
			t.reset(key, work)
		}
	}
	yield(reply(work, request.Answer{ID: r.ID, Series: names}, nil))
}

// Lesson returns what a series has learned, for another table to be taught, and as which kind. Its history ends at taught.
func (t *Table) Lesson(key string, taught int64) (lesson *request.Lesson, kind metric.Kind, err error) {
	err = fmt.Errorf("there is no series %s", key)
	t.With(key, func(s *State, _ *rules.Rule) {
		lesson, kind = &request.Lesson{Series: key}, s.Series.Kind()
		lesson.State, err = (&entry{State: State{Covered: s.Covered, Taught: taught, Series: s.Series}}).encode(nil)
	})
	return lesson, kind, err
}

func (t *Table) teach(l *request.Lesson, sent, next int64, work *stage.Work) (request.Outcome, error) {
	lesson, err := readState(l.State)
	if err != nil {
		return "", fmt.Errorf("the lesson for %s cannot be read: %w", l.Series, err)
	}
	if l.Series == "" || l.Series[0] == '{' || lesson.Series.Points() == 0 {
		return "", fmt.Errorf("%q is no series, or its lesson is empty", l.Series)
	}
	rule := t.engine.options.Rules.For(l.Series)
	if rule.Ignore {
		return request.Ignored, nil
	}
	if !lesson.Series.Matches(&rule.Series) {
		return request.OtherModel, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.byKey.get(l.Series)
	if e != nil && t.expired(e, t.clock.now) {
		t.remove(e)
		work.Count(evicted, "ttl", 1)
		e = nil
	}
	if e == nil {
		if !t.engine.budget.take(false) {
			return request.NoRoom, nil
		}
		e = t.insert(l.Series, rule)
		e.Applied, e.LastSeen = next-1, max(t.clock.now, sent)
	}
	outcome := e.weigh(&lesson)
	if outcome == request.Taught {
		t.replace(e, &lesson, work)
	}
	return outcome, nil
}

// weigh decides whether a lesson replaces what the series has learned.
func (s *State) weigh(lesson *State) request.Outcome {
	live, inEpisode := s.Series.OpenEpisode()
	switch kind := s.Series.Kind(); {
	case s.Series.Points() == 0:
		return request.Taught
	case kind != metric.Unmarked && kind != lesson.Series.Kind():
		return request.OtherKind
	case lesson.Covered <= s.Covered:
		return request.Kept
	case s.Absent && lesson.lastTime() != s.lastTime(): // an absence is known by that time
		return request.Absent
	case inEpisode && live.Opened > lesson.lastTime():
		return request.Behind
	}
	return request.Taught
}

// reset empties a series. Its entry stays, because a replay would bring a deleted one back.
func (t *Table) reset(key string, work *stage.Work) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.byKey.get(key)
	if e == nil {
		return
	}
	if last := e.lastTime(); e.Absent && last != 0 {
		at := metric.After(last, metric.Span(e.LastSeen, t.clock.now))
		t.endEpisode(e, episode.Report{Episode: series.Episode{Opened: last, Since: last}, Absent: true, At: at}, work)
	}
	e.leaps = leaps{}
	t.replace(e, new(State), work)
}

// replace gives a series what another state has learned, and stores it at once.
func (t *Table) replace(e *entry, with *State, work *stage.Work) {
	last := e.lastTime()
	if open, isLeft := e.Series.Replace(with.Series); isLeft {
		t.endEpisode(e, episode.Report{Episode: open, At: last}, work)
	}
	e.Covered, e.Taught = with.Covered, with.Taught
	body, _ := e.AppendBinary(nil) // the state is empty, or has just been read from bytes
	work.Entries = append(work.Entries, stage.Entry{Key: e.key, Body: body})
	if !e.stored { // the tombstone of an earlier series with this key may be pending, and would delete what is stored here
		t.tombstones = slices.DeleteFunc(t.tombstones, func(key string) bool { return key == e.key })
	}
	e.dirty, e.stored = false, true
}

func (t *Table) endEpisode(e *entry, r episode.Report, work *stage.Work) {
	if t.episodes {
		r.Series, r.Severity, r.Clock, r.End = e.key, e.rule.Severity, t.pointsClock.now, series.NewNormal
		work.Outputs = append(work.Outputs, stage.Output{To: stage.Episodes, Value: r.Append(nil)})
	}
}
