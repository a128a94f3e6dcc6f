package web

import (
	"context"
	"math"
	"net/http"

	"lintel/internal/message"
	"lintel/internal/web/recent"
)

type pointsPage struct {
	Series  string               `json:"series"`
	Points  []message.Prediction `json:"points"`
	Scanned int64                `json:"scanned"`
	Ended   recent.End           `json:"ended"`
	Next    string               `json:"next,omitempty"`
	Latest  string               `json:"latest"`
}

func (a *api) recentPoints(ctx context.Context, q *query) (any, error) {
	id, limit := q.requiredIdentity(), q.count("limit", 500, 10_000)
	span := recent.Span{To: readCursor[int64](q, "cursor", math.MaxInt64), From: readCursor[int64](q, "after", 0)}
	period := recent.Period{From: q.time("from"), To: q.time("to")}
	if !period.To.IsZero() && period.To.Before(period.From) {
		q.fail("to is earlier than from")
	}
	if err := q.done(); err != nil {
		return nil, err
	}
	if a.Topics.Predictions == "" {
		return nil, problemf(http.StatusConflict, "predictions_off", "no points are kept, because LINTEL_PREDICTIONS_TOPIC is empty")
	}
	scan, err := a.points.Scan(ctx, id, span, period, limit)
	if err != nil {
		return nil, unreadable(a.Topics.Predictions, err)
	}
	page := pointsPage{
		Series: id, Points: append([]message.Prediction{}, scan.Points...),
		Scanned: scan.Covered.To - scan.Covered.From, Ended: scan.End, Latest: cursor(scan.Covered.To),
	}
	if scan.End != recent.EndStart {
		page.Next = cursor(scan.Covered.From)
	}
	return page, nil
}
