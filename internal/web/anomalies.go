package web

import (
	"cmp"
	"context"
	"strings"
	"time"

	"lintel/internal/message"
)

type anomaliesPage struct {
	Anomalies []*message.Anomaly `json:"anomalies"`
	Total     int                `json:"total"`
	Truncated bool               `json:"truncated"`
	Next      string             `json:"next,omitempty"`
}

// rank is an event's place in a list. As a cursor it holds while new events come in.
type rank struct {
	Score float64
	Time  time.Time
	ID    string
}

// Compare is negative if r comes first.
func (r rank) Compare(other rank) int {
	return cmp.Or(cmp.Compare(other.Score, r.Score), other.Time.Compare(r.Time), strings.Compare(r.ID, other.ID))
}

func (a *api) anomalies(ctx context.Context, q *query) (any, error) {
	id, m, kind, from := q.identity(), q.matcher(), q.choice("type", "", "outlier", "changepoint", "absent"), q.time("from")
	byScore := q.choice("sort", "score", "time") == "score"
	limit, after := q.count("limit", 100, 1000), readCursor[*rank](q, "cursor", nil)
	if err := q.done(); err != nil {
		return nil, err
	}
	kept, err := a.events.Read(ctx)
	if err != nil {
		return nil, unreadable(a.Topics.Anomalies, err)
	}
	rankOf := func(e *message.Anomaly) rank {
		if byScore {
			return rank{e.Score, e.Time, e.ID}
		}
		return rank{0, e.Time, e.ID}
	}

	page := anomaliesPage{Anomalies: []*message.Anomaly{}, Truncated: kept.Truncated}
	for _, e := range kept.Items {
		if (id == "" || e.Series == id) && (kind == "" || e.Type == kind) && !e.Time.Before(from) && m.matches(e.Series) {
			page.Anomalies = append(page.Anomalies, e)
		}
	}
	page.Total = len(page.Anomalies)
	page.Anomalies, page.Next = pageOf(page.Anomalies, after, limit, rankOf)
	return page, nil
}
