package main

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sort"
	"time"

	"lintel/internal/input/files"
	"lintel/internal/input/prometheus"
	"lintel/internal/message"
)

// learning is the first part of a replay of Prometheus' history, from which series learn their
// seasons and of which nothing is shown.
type learning struct {
	until int64                       // Unix nanoseconds
	open  map[string]message.Incident // the last message of each incident that is not over yet
	said  bool
}

func newLearning(input *fileReader, shown prometheus.Moment) (*learning, error) {
	l := &learning{until: math.MinInt64, open: map[string]message.Incident{}}
	if input.prometheus == nil {
		if shown != (prometheus.Moment{}) {
			return nil, usagef("--show-since needs --prometheus")
		}
		return l, nil
	}
	const week = 7 * 24 * time.Hour
	until := shown.Before(input.until, week)
	if !until.Before(input.until) {
		return nil, usagef("--show-since must be before --until")
	}
	if until.After(input.since) {
		l.until = until.UnixNano()
	}
	return l, nil
}

// split divides a batch that is in the order of time.
func (l *learning) split(b *files.Batch, say func(string, ...any)) (learned, shown *files.Batch) {
	n := sort.Search(len(b.Samples), func(i int) bool { return b.Samples[i].Time >= l.until })
	if n > 0 && !l.said {
		l.said = true
		say("learning from the history up to %s, and showing only what follows; --show-since changes that", utc(l.until))
	}
	return &files.Batch{Samples: b.Samples[:n], Lines: b.Lines[:n]}, &files.Batch{Samples: b.Samples[n:], Lines: b.Lines[n:]}
}

// shown leaves out the messages from the time of learning, except the last of each incident that outlasts it.
// ended says that no more will come.
func (l *learning) shown(messages []message.Incident, ended bool) (shown []message.Incident) {
	release := func() {
		shown = append(shown, slices.SortedFunc(maps.Values(l.open), func(a, b message.Incident) int {
			return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID))
		})...)
		clear(l.open)
	}
	for _, m := range messages {
		switch {
		case m.Time.UnixNano() >= l.until:
			release()
			shown = append(shown, m)
		case m.Status == message.StatusResolved:
			delete(l.open, m.ID)
		default:
			l.open[m.ID] = m
		}
	}
	if ended {
		release()
	}
	return shown
}
