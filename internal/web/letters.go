package web

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"lintel/internal/web/recent"
)

// mostReasons is well above the number that Lintel gives. It bounds the answer if others write to the topic too.
const mostReasons = 20

type lettersPage struct {
	Reasons   []*letterReason `json:"reasons"`
	Total     int             `json:"total"`
	Truncated bool            `json:"truncated"`
}

type letterReason struct {
	Reason   string           `json:"reason"`
	Count    int              `json:"count"`
	Examples []*recent.Letter `json:"examples"` // the newest first
}

func (a *api) deadLetters(ctx context.Context, q *query) (any, error) {
	m, from, examples := q.matcher(), q.time("from"), q.count("examples", 3, 20)
	if err := q.done(); err != nil {
		return nil, err
	}
	kept, err := a.letters.Read(ctx)
	if err != nil {
		return nil, unreadable(a.Topics.DeadLetter, err)
	}

	page := lettersPage{Reasons: []*letterReason{}, Truncated: kept.Truncated}
	byName := map[string]*letterReason{}
	for _, l := range slices.Backward(kept.Items) { // so that of letters written together, the last comes first
		if l.Time.Before(from) || (len(m.words) > 0 && !m.matches(l.Reason+" "+l.Detail+" "+l.Key+" "+l.Value)) {
			continue
		}
		reason := byName[l.Reason]
		if reason == nil {
			reason = &letterReason{Reason: l.Reason}
			byName[l.Reason], page.Reasons = reason, append(page.Reasons, reason)
		}
		reason.Count, reason.Examples = reason.Count+1, append(reason.Examples, l)
		page.Total++
	}
	slices.SortFunc(page.Reasons, func(a, b *letterReason) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.Reason, b.Reason))
	})
	page.Reasons = page.Reasons[:min(len(page.Reasons), mostReasons)]
	for _, reason := range page.Reasons {
		slices.SortStableFunc(reason.Examples, func(a, b *recent.Letter) int { return b.Time.Compare(a.Time) })
		reason.Examples = reason.Examples[:min(reason.Count, examples)]
	}
	return page, nil
}
