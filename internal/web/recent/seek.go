package recent

import (
	"context"
	"errors"
	"time"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
)

const (
	seekTime     = 3 * time.Second
	probeOffsets = 1 << 18 // enough to meet every series of a crowded partition once
)

// seek returns an offset from which on the span has no point of the series up to time t, as low a one as it finds.
//
// It bisects, since Kafka's own index knows only when a record was written, which may be long after its point's time.
// Only the series' own points move the result. Where it has none, the others' times suggest which half to try next.
func (p *Points) seek(ctx context.Context, reader *client.Reader, series string, span Span, t time.Time) (int64, error) {
	end := span.To
	for deadline := time.Now().Add(seekTime); span.To-span.From > firstWindow && time.Now().Before(deadline); {
		middle := span.From + (span.To-span.From)/2
		window := Span{middle, min(middle+probeOffsets, span.To)}
		met, err := p.probe(ctx, reader, series, window)
		switch {
		case err != nil:
			return 0, err
		case met.own && met.time.After(t):
			span.To, end = middle, middle
		case met.own:
			span.From = met.offset + 1
		case window.To == end: // the series has no point between here and the result so far
			span.To, end = middle, middle
		case met.time.After(t):
			span.To = middle
		default:
			span.From = window.To
		}
	}
	return end, nil
}

// sighting is the series' first point in a window or, if it has none there, one of another series.
type sighting struct {
	own    bool
	time   time.Time
	offset int64
}

var errFound = errors.New("found")

func (p *Points) probe(ctx context.Context, reader *client.Reader, series string, window Span) (met sighting, err error) {
	reader.Offset = window.From
	err = reader.ReadUntil(ctx, window.To, func(records []batch.Record) error {
		for i := range records {
			r := &records[i]
			own := string(r.Key) == series
			if !p.topic.ours(r) || (!own && !met.time.IsZero()) {
				continue
			}
			if point, ok := readPoint(r); ok {
				if met = (sighting{own, point.Time, r.Offset}); own {
					return errFound
				}
			}
		}
		return nil
	})
	if errors.Is(err, errFound) {
		err = nil
	}
	return met, err
}
