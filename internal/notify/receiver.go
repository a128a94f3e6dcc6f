package notify

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/kafka/batch"
	"lintel/internal/message"
	"lintel/internal/stage/incident"
)

const (
	// Marks that have moved with nothing sent are stored after storeInterval. Those that have not moved are
	// stored after renewInterval, since Kafka drops old offsets of a topic that the group does not subscribe to.
	storeInterval, renewInterval = 10 * time.Second, time.Hour
)

var errTruncated = errors.New("the incidents topic has lost its latest messages")

// receiver is the one loop of a receiver: read, decide, send, store.
type receiver struct {
	name    string
	options *Options
	feed    Feed
	pulse   func() incident.Pulse
	input   *inputWatch
	marks   *markStore
	sender  sender
	metrics *receiverMetrics
	log     zerolog.Logger

	partitions []*partition
	stored     []mark
	storedAt   time.Time
	warnedAt   time.Time // when the log last said that incidents are held back
}

type partition struct {
	number int
	mark   mark
	ledger *ledger
	// settledAt is the partition's end offset when event time was seen to have caught up; -1 until then.
	settledAt int64
}

// item is a message of our group, and its place.
type item struct {
	message.Incident
	offset  int64
	written time.Time
}

// run works until ctx ends, or until Kafka fails in a way after which it must start from its marks again.
// A receiver with no marks is new, and is not told of incidents that were over before began.
func (r *receiver) run(ctx context.Context, began time.Time) error {
	for number := range r.marks.partitions() {
		p, err := r.restore(ctx, number, began)
		if err != nil {
			return err
		}
		r.partitions = append(r.partitions, p)
	}
	for failures := (failureLog{log: r.log}); ctx.Err() == nil; {
		caughtUp := true
		for _, p := range r.partitions {
			records, next, atEnd, err := r.feed.Read(ctx, p.number, p.mark.Next)
			switch {
			case err != nil:
				failures.outlast(ctx, err)
			case next < p.mark.Next:
				return errTruncated
			default:
				if err := r.follow(ctx, p, r.decode(records), next, atEnd); err != nil {
					return err
				}
			}
			caughtUp = caughtUp && err == nil && atEnd
		}
		// Only now is it known what is still open. An earlier reminder could fire an alert that has been resolved.
		if caughtUp {
			if err := r.tend(ctx); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// restore reads a partition up to the receiver's mark, and sends nothing.
func (r *receiver) restore(ctx context.Context, number int, began time.Time) (*partition, error) {
	oldest, end, err := r.feed.Bounds(ctx, number)
	if err != nil {
		return nil, err
	}
	m, known := r.marks.get(r.name, number)
	if known = known && m.Next <= end; !known {
		m.From, m.Next, m.Told, m.Due = oldest, end, oldest, oldest
	}
	p := &partition{number: number, ledger: newLedger(r.options.Severity, m.Told), settledAt: -1}
	for at := m.From; at < m.Next; {
		records, next, atEnd, err := r.feed.Read(ctx, number, at)
		if err != nil {
			return nil, err
		}
		for _, it := range r.decode(records) {
			if it.offset >= m.Next || !known && !it.written.Before(began.Truncate(time.Millisecond)) {
				m.Next = min(m.Next, it.offset)
				break
			}
			p.ledger.take(it.offset, &it.Incident)
		}
		if at = next; atEnd && !known {
			m.Next = min(m.Next, at) // the rest is behind an open transaction
		}
	}
	p.mark, p.ledger.skipped = m, 0
	return p, nil
}

// decode passes over whatever is not an incident of our group, since others may write to the topic too.
func (r *receiver) decode(records []batch.Record) (items []item) {
	for i := range records {
		record := &records[i]
		if group, named := record.Header(message.HeaderGroup); named && string(group) != r.options.Group {
			continue
		}
		it := item{offset: record.Offset, written: time.UnixMilli(record.Time)}
		if json.Unmarshal(record.Value, &it.Incident) == nil && it.ID != "" && (it.Status == message.StatusOpen || it.Status == message.StatusResolved) {
			items = append(items, it)
		}
	}
	return items
}

func (r *receiver) recent(t time.Time) bool { return time.Since(t) <= r.options.MaxAge }

// follow handles the messages before next in runs, each of which is either all recent or all too old to announce.
func (r *receiver) follow(ctx context.Context, p *partition, items []item, next int64, atEnd bool) error {
	if p.mark.Told < p.mark.Due && p.mark.Due <= p.mark.Next { // the last owner was announcing what it had held back
		if err := r.advance(ctx, p, nil, p.mark.Next, true); err != nil {
			return err
		}
	}
	current := func(it item) bool { return it.offset < p.mark.Due || r.recent(it.Time) }
	for len(items) > 0 {
		n, announce := 1, current(items[0])
		for n < min(len(items), r.sender.atOnce()) && current(items[n]) == announce {
			n++
		}
		if err := r.advance(ctx, p, items[:n], items[n-1].offset+1, announce); err != nil {
			return err
		}
		items = items[n:]
	}
	p.mark.Next = next
	if !atEnd {
		return nil
	}
	return r.release(ctx, p)
}

// advance handles one such run, which ends before next.
func (r *receiver) advance(ctx context.Context, p *partition, items []item, next int64, announce bool) error {
	var notices []notice
	if announce {
		notices = p.ledger.announce(next)
	}
	for i := range items {
		if n, send := p.ledger.take(items[i].offset, &items[i].Incident); send {
			notices = append(notices, n)
		}
	}
	if announce && p.mark.Due < next && slices.ContainsFunc(notices, func(n notice) bool { return n.news }) {
		p.mark.Due = next
		if err := r.store(ctx); err != nil {
			return err
		}
	}
	if err := r.sender.send(ctx, notices); err != nil {
		return err
	}
	p.mark.From, p.mark.Next, p.mark.Told = p.ledger.from(next), next, p.ledger.told
	r.report(p.ledger)
	if len(notices) == 0 {
		return nil
	}
	return r.store(ctx)
}

// release announces the incidents that were held back, once event time has caught up with the wall clock.
// It first waits for the stage to commit, since some of them may already be resolved.
func (r *receiver) release(ctx context.Context, p *partition) (err error) {
	switch {
	case p.ledger.held() == 0 || !r.recent(r.pulse().Clock):
		p.settledAt = -1
	case p.settledAt < 0:
		if err := r.feed.AwaitStage(ctx); err != nil {
			return err
		}
		_, p.settledAt, err = r.feed.Bounds(ctx, p.number)
	case p.mark.Next >= p.settledAt:
		p.settledAt = -1
		return r.advance(ctx, p, nil, p.mark.Next, true)
	}
	return err
}

// tend does the periodic work: the no-input alert, reminders, metrics and storing the marks.
func (r *receiver) tend(ctx context.Context) error {
	if err := r.watchInput(ctx); err != nil {
		return err
	}
	if err := r.sender.remind(ctx, r.announced); err != nil {
		return err
	}
	var open, held int
	for _, p := range r.partitions {
		open, held = open+len(p.ledger.open), held+p.ledger.held()
	}
	r.metrics.announced.Set(float64(open - held))
	r.metrics.held.Set(float64(held))
	r.metrics.progress()
	if clock := r.pulse().Clock; held > 0 && !clock.IsZero() && !r.recent(clock) && time.Since(r.warnedAt) >= renewInterval {
		r.log.Warn().Int("incidents", held).Time("points_clock", clock).Msg("incidents are not announced while the points' clock lags by more than LINTEL_NOTIFY_MAX_AGE")
		r.warnedAt = time.Now()
	}
	if age := time.Since(r.storedAt); age >= renewInterval || age >= storeInterval && !slices.Equal(r.stored, r.currentMarks()) {
		return r.store(ctx)
	}
	return nil
}

func (r *receiver) announced() (notices []notice) {
	for _, p := range r.partitions {
		notices = append(notices, p.ledger.announced()...)
	}
	if m := r.partitions[0].mark; m.LastInput != 0 {
		notices = append(notices, r.noInput(m))
	}
	return notices
}

func (r *receiver) report(l *ledger) {
	r.metrics.skipped.Add(float64(l.skipped))
	if l.forgotten > 0 {
		r.log.Error().Int("incidents", l.forgotten).Msgf("over %d incidents are open, so the oldest are no longer followed; raise LINTEL_NOTIFY_SEVERITY", mostOpen)
	}
	l.skipped, l.forgotten = 0, 0
}

func (r *receiver) currentMarks() (marks []mark) {
	for _, p := range r.partitions {
		marks = append(marks, p.mark)
	}
	return marks
}

func (r *receiver) store(ctx context.Context) error {
	r.stored, r.storedAt = r.currentMarks(), time.Now()
	return r.marks.put(ctx, r.name, r.stored)
}
