package web

import (
	"cmp"
	"context"
	"slices"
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

func (r rank) compare(other rank) int {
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
	for _, e := range kept.Events {
		if (id != "" && e.Series != id) || (kind != "" && e.Type != kind) || e.Time.Before(from) || !m.matches(e.Series) {
			continue
		}
		if page.Total++; after == nil || rankOf(e).compare(*after) > 0 {
			page.Anomalies = append(page.Anomalies, e)
		}
	}
	slices.SortFunc(page.Anomalies, func(a, b *message.Anomaly) int { return rankOf(a).compare(rankOf(b)) })
	if len(page.Anomalies) > limit {
		page.Anomalies, page.Next = page.Anomalies[:limit], cursor(rankOf(page.Anomalies[limit-1]))
	}
	return page, nil
}
