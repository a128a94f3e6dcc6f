package web

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"lintel/internal/rules"
	"lintel/internal/stage/detect"
)

const (
	mostWords      = 16
	searchesAtOnce = 2
	keysPerCheck   = 4096 // a search looks this often whether its client is still there
)

// matcher finds identities that hold every word of a search, in any case.
type matcher struct {
	words  []word
	folded []byte
}

// word may occur in either form, since the page shows as zone=b what an identity has as zone="b".
type word struct{ typed, quoted []byte }

func (q *query) matcher() *matcher {
	m := new(matcher)
	for typed := range bytes.FieldsSeq([]byte(strings.ToLower(q.text("q")))) {
		m.words = append(m.words, word{typed, bytes.Replace(typed, []byte("="), []byte(`="`), 1)})
	}
	if len(m.words) > mostWords {
		q.fail("q has %d words: it may have %d", len(m.words), mostWords)
	}
	return m
}

func (m *matcher) matches(id string) bool {
	if len(m.words) == 0 {
		return true
	}
	m.folded = lower(append(m.folded[:0], id...))
	for _, w := range m.words {
		if !bytes.Contains(m.folded, w.typed) && (len(w.quoted) == len(w.typed) || !bytes.Contains(m.folded, w.quoted)) {
			return false
		}
	}
	return true
}

// lower is bytes.ToLower, in place if the text is ASCII.
func lower(text []byte) []byte {
	var seen byte
	for i, c := range text {
		seen |= c
		if c-'A' <= 'Z'-'A' {
			text[i] = c + 'a' - 'A'
		}
	}
	if seen >= utf8.RuneSelf {
		return bytes.ToLower(text)
	}
	return text
}

type seriesPage struct {
	Series []seriesRow `json:"series"`
	Total  int         `json:"total"`
	Next   string      `json:"next,omitempty"`
	gaps
}

type seriesRow struct {
	identity
	Member    string    `json:"member"`
	Partition int       `json:"partition"`
	Phase     string    `json:"phase"`
	Points    uint64    `json:"points"`
	LastTime  time.Time `json:"last_ts,omitzero"`
	LastValue float64   `json:"last_value"`
}

func (a *api) search(ctx context.Context, q *query) (any, error) {
	m, limit, after, group := q.matcher(), q.count("limit", 100, 1000), readCursor(q, "cursor", ""), q.wholeGroup()
	if err := q.done(); err != nil {
		return nil, err
	}
	owned, live, all := a.partitions()
	if !group {
		page, err := a.searchHere(ctx, m, after, limit)
		page.Partial = live < owned
		return page, err
	}

	replies := askPeers[seriesPage](ctx, a, "series", q)
	own, err := a.searchHere(ctx, m, after, limit)
	if err != nil {
		return nil, err
	}
	pages := []seriesPage{own}
	var missing []unheard
	for r := range replies {
		if r.err != nil {
			missing = append(missing, unheardOf(r.peer, r.err.Error()))
			continue
		}
		pages, live = append(pages, r.value), live+r.live
	}
	page := mergePages(pages, limit)
	if live < all || all == 0 {
		page.gaps = gaps{true, owners(missing)}
	}
	return page, nil
}

func (a *api) searchHere(ctx context.Context, m *matcher, after string, limit int) (seriesPage, error) {
	if err := a.searches.Take(ctx); err != nil {
		return seriesPage{}, problemf(http.StatusServiceUnavailable, "busy", "the search did not start: %v", err)
	}
	defer a.searches.Release()
	ids, total, err := firstMatches(ctx, a.Engine.Tables(), m, after, limit+1)
	if err != nil {
		return seriesPage{}, problemf(http.StatusServiceUnavailable, "busy", "the search did not finish: %v", err)
	}
	page := seriesPage{Series: []seriesRow{}, Total: total}
	if len(ids) > limit {
		ids, page.Next = ids[:limit], cursor(ids[limit-1].key)
	}
	for _, id := range ids {
		id.table.With(id.key, func(s *detect.State, rule *rules.Rule) {
			d := s.Series.Describe(&rule.Series)
			page.Series = append(page.Series, seriesRow{identify(id.key), a.Member.Self().ID, id.table.Partition(), d.Phase, d.Points, d.LastTime, d.LastValue})
		})
	}
	return page, nil
}

// mergePages makes one page of the members' pages for the same search.
func mergePages(pages []seriesPage, limit int) seriesPage {
	merged := seriesPage{Series: []seriesRow{}}
	var ends []string // the page must stop at the least of these, or the next one would skip series
	for _, page := range pages {
		merged.Series, merged.Total = append(merged.Series, page.Series...), merged.Total+page.Total
		if end, more := parseCursor[string](page.Next); more {
			ends = append(ends, end)
		}
	}
	slices.SortFunc(merged.Series, func(a, b seriesRow) int {
		return cmp.Or(strings.Compare(a.Series, b.Series), cmp.Compare(a.Partition, b.Partition))
	})
	merged.Series = slices.CompactFunc(merged.Series, func(a, b seriesRow) bool { return a.Series == b.Series })
	if len(merged.Series) > limit {
		ends = append(ends, merged.Series[limit-1].Series)
	}
	if len(ends) > 0 {
		end := slices.Min(ends)
		merged.Series, merged.Next = slices.DeleteFunc(merged.Series, func(row seriesRow) bool { return row.Series > end }), cursor(end)
	}
	return merged
}

type match struct {
	key   string
	table *detect.Table
}

// firstMatches returns the n least matches after a key, in order, and counts all matches.
// An index would be quicker, but would cost memory and time for every new series, watched or not.
func firstMatches(ctx context.Context, tables []*detect.Table, m *matcher, after string, n int) (first []match, total int, err error) {
	bound := "" // once set, no greater key can be among the first
	trim := func() {
		slices.SortFunc(first, func(a, b match) int { return strings.Compare(a.key, b.key) })
		first = slices.CompactFunc(first, func(a, b match) bool { return a.key == b.key })
		if len(first) >= n {
			first, bound = first[:n], first[n-1].key
		}
	}
	read := 0
	for _, table := range tables {
		for key := range table.Keys() {
			if read%keysPerCheck == 0 && ctx.Err() != nil {
				return nil, 0, ctx.Err()
			}
			read++
			if !m.matches(key) {
				continue
			}
			total++
			if key <= after || (bound != "" && key >= bound) {
				continue
			}
			if first = append(first, match{key, table}); len(first) >= 2*n {
				trim()
			}
		}
	}
	trim()
	return first, total, nil
}
