package recent

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/message"
	"lintel/internal/producer"
	"lintel/internal/web/turns"
)

const (
	// A scan goes back in windows that double, since a fetch can only read forwards.
	firstWindow, largestWindow = 1 << 12, 1 << 16 // offsets

	scanOffsets = 1_000_000
	scanTime    = 2 * time.Second
	scansAtOnce = 2
)

// End is why a scan stopped.
type End string

// The reasons.
const (
	EndLimit  End = "limit"  // it has all the points that were asked for
	EndStart  End = "start"  // nothing older is left to read, or is wanted
	EndBudget End = "budget" // it has read as much as one scan may
)

// Points finds a series' predictions among those of the others on its partition.
type Points struct {
	topic  *source
	budget int64 // offsets
	turns  turns.Turns
}

// NewPoints returns a reader of the predictions topic.
func NewPoints(topic Topic) *Points {
	return &Points{topic: &source{Topic: topic}, budget: scanOffsets, turns: make(turns.Turns, scansAtOnce)}
}

// Span is the offsets from From up to, but without, To.
type Span struct{ From, To int64 }

// Period is the times from From to To, with both. A zero time leaves that end open.
type Period struct{ From, To time.Time }

func (p Period) endsBefore(t time.Time) bool { return !p.To.IsZero() && t.After(p.To) }

// Scan is the newest points of one series in a span.
type Scan struct {
	Points  []message.Prediction // oldest first, and without their series
	Covered Span                 // Points has every point in it that is of the period
	End     End
}

// Scan reads backwards through as much of the span as exists, until it has limit points of the period.
// It relies on a series' points being written in the order of their times.
func (p *Points) Scan(ctx context.Context, series string, span Span, period Period, limit int) (Scan, error) {
	if err := p.turns.Take(ctx); err != nil {
		return Scan{}, err
	}
	defer p.turns.Release()
	topic, err := p.topic.Cluster.Topic(ctx, p.topic.Name)
	if err != nil {
		return Scan{}, err
	}
	partition := producer.PartitionOf([]byte(series), max(topic.Partitions(), 1))
	stored, err := p.topic.storedSpan(ctx, partition)
	if err != nil {
		return Scan{}, err
	}
	fromTheEnd := span.To >= stored.To // or else an earlier scan has found the place
	span.To = min(span.To, stored.To)
	span.From = min(max(span.From, stored.From), span.To)
	reader := p.topic.Cluster.Reader(p.topic.Name, partition, 0)
	if fromTheEnd && !period.To.IsZero() {
		if span.To, err = p.seek(ctx, reader, series, span, period.To); err != nil {
			return Scan{}, err
		}
	}
	return p.scan(ctx, reader, series, span, period, limit)
}

func (p *Points) scan(ctx context.Context, reader *client.Reader, series string, span Span, period Period, limit int) (Scan, error) {
	s := Scan{Covered: Span{span.To, span.To}, End: EndStart}
	deadline := time.Now().Add(scanTime)
	for size := int64(firstWindow); s.Covered.From > span.From; size = min(2*size, largestWindow) {
		if span.To-s.Covered.From >= p.budget || time.Now().After(deadline) {
			s.End = EndBudget
			break
		}
		window := Span{max(s.Covered.From-size, span.From), s.Covered.From}
		points, offsets, older, err := p.readWindow(ctx, reader, series, window, period)
		if err != nil {
			return Scan{}, err
		}
		if extra := len(s.Points) + len(points) - limit; extra > 0 || (extra == 0 && !older) {
			points, window.From, s.End = points[extra:], offsets[extra], EndLimit
		}
		s.Points, s.Covered.From = slices.Concat(points, s.Points), window.From
		if s.End == EndLimit || older {
			break
		}
	}
	if s.Covered.From == span.From {
		s.End = EndStart
	}
	return s, nil
}

// readWindow returns the series' points of the period with their offsets, and whether it met one from before the period.
func (p *Points) readWindow(ctx context.Context, reader *client.Reader, series string, window Span, period Period) (points []message.Prediction, offsets []int64, older bool, err error) {
	reader.Offset = window.From
	err = reader.ReadUntil(ctx, window.To, func(records []batch.Record) error {
		for i := range records {
			if !p.topic.ours(&records[i]) || string(records[i].Key) != series {
				continue
			}
			switch point, ok := readPoint(&records[i]); {
			case !ok || period.endsBefore(point.Time):
			case point.Time.Before(period.From):
				older = true
			default:
				points, offsets = append(points, point), append(offsets, records[i].Offset)
			}
		}
		return nil
	})
	return points, offsets, older, err
}

func readPoint(r *batch.Record) (point message.Prediction, ok bool) {
	ok = json.Unmarshal(r.Value, &point) == nil && !point.Time.IsZero() // others may write here too
	point.Series = ""
	return point, ok
}
