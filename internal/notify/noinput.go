package notify

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"lintel/internal/kafka/client"
	"lintel/internal/message"
	"lintel/internal/stage/incident"
)

const (
	watchInterval = 500 * time.Millisecond
	// longestBeat exceeds the time between two progress reports of an idle partition. A longer gap means that Lintel or Kafka is down.
	longestBeat = 10 * time.Second
)

// inputWatch detects that the whole input has stopped. It counts only time in which the partitions reported
// having no input, so an outage of Lintel or Kafka is not blamed on the producers.
type inputWatch struct {
	after time.Duration
	feed  Feed
	pulse func() incident.Pulse

	stoppedAt atomic.Int64 // the Unix nanoseconds of the last input before the latest stop
}

func (w *inputWatch) run(ctx context.Context) {
	last, heardAt, quiet := w.pulse(), time.Now(), time.Duration(0)
	for w.after > 0 && client.Sleep(ctx, watchInterval) == nil {
		pulse := w.pulse()
		if !pulse.Heard.Equal(last.Heard) {
			if gap := time.Since(heardAt); gap <= longestBeat {
				quiet += gap
			}
			heardAt = time.Now()
		}
		if !pulse.LastInput.Equal(last.LastInput) || pulse.LastInput.IsZero() {
			quiet = 0
		}
		last = pulse
		if quiet < w.after || w.stoppedAt.Load() == pulse.LastInput.UnixNano() {
			continue
		}
		// The idle partitions report, but input may be waiting in one that is being restored.
		if done, err := w.feed.InputDone(ctx); err == nil && done {
			w.stoppedAt.Store(pulse.LastInput.UnixNano())
		} else {
			quiet = max(w.after-longestBeat, 0) // look again soon
		}
	}
}

// watchInput opens and resolves the alert that the input has stopped.
func (r *receiver) watchInput(ctx context.Context) error {
	m, lastInput := &r.partitions[0].mark, r.pulse().LastInput
	if stoppedAt := r.input.stoppedAt.Load(); m.LastInput == 0 && stoppedAt != 0 && !lastInput.After(time.Unix(0, stoppedAt)) {
		m.LastInput = stoppedAt
		if err := r.store(ctx); err != nil {
			return err
		}
	}
	var n notice
	switch {
	case m.LastInput == 0:
		return nil
	case !m.NoInputTold:
		n = r.noInput(*m)
	case lastInput.After(time.Unix(0, m.LastInput)):
		n = r.noInput(*m).endedAt(lastInput)
	default:
		return nil
	}
	if err := r.sender.send(ctx, []notice{n}); err != nil {
		return err
	}
	if m.NoInputTold = !n.resolved(); n.resolved() {
		m.LastInput = 0
	}
	return r.store(ctx)
}

func (r *receiver) noInput(m mark) notice {
	last := time.Unix(0, m.LastInput)
	title := fmt.Sprintf("Lintel has had no input since %s, so nothing is being watched", last.UTC().Format(time.RFC3339))
	return ownNotice(kindNoInput, r.options.Group, title, message.Critical, last, last.Add(r.options.NoInputAfter))
}
