package notify

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	alertsPath = "/api/v2/alerts"

	// Alertmanager keeps no alerts over a restart, so they are repeated: open ones always, and resolved ones for a while.
	remindInterval, remindResolvedFor = time.Minute, 5 * time.Minute
	// lease is how long an alert fires if it is not repeated. It outlasts a restart, which must not look like a resolution.
	lease = 15 * time.Minute
	// leastFiring is how long an alert fires even if its incident is over, since one that arrives resolved notifies nobody.
	// It need not outlast group_wait, which Alertmanager skips for an alert that started longer ago than that.
	leastFiring = 5 * time.Second
	// testFiring is how long a test alert fires. It has only just started, so it must outlast the usual group_wait.
	testFiring = time.Minute

	incidentsPerRequest = 32
)

// alertsURL accepts an Alertmanager's address with the API's path or without.
func alertsURL(base *url.URL) *url.URL {
	full := *base
	full.Path, full.RawPath = strings.TrimSuffix(strings.TrimRight(base.Path, "/"), alertsPath)+alertsPath, ""
	return &full
}

// alertmanager keeps one Alertmanager's alerts in step with the incidents.
type alertmanager struct {
	endpoint *endpoint
	options  *Options

	firingUntil map[string]time.Time // by incident: see leastFiring
	ended       []posting            // to repeat, oldest first
	remindAt    time.Time
}

// posting is a notice on its way to Alertmanager.
type posting struct {
	notice
	endsAt time.Time // as it was last sent; zero before that
}

func (a *alertmanager) atOnce() int { return 2 * incidentsPerRequest }

func (a *alertmanager) send(ctx context.Context, notices []notice) error {
	maps.DeleteFunc(a.firingUntil, func(_ string, until time.Time) bool { return time.Now().After(until) })
	postings := latest(notices)
	err := a.post(ctx, postings, incidentsPerRequest, func(p *posting, now time.Time) time.Time {
		if p.news {
			a.firingUntil[p.ID] = now.Add(leastFiring)
		}
		return later(now, a.firingUntil[p.ID])
	})
	for _, p := range postings {
		if !p.resolved() {
			continue
		}
		a.ended = append(a.ended, p)
		if p.endsAt.After(time.Now()) && p.endsAt.Before(a.remindAt) {
			a.remindAt = p.endsAt // say so when it is over, for a receiver that does not watch endsAt
		}
	}
	a.ended = a.ended[max(len(a.ended)-mostOpen, 0):]
	return err
}

func (a *alertmanager) remind(ctx context.Context, open func() []notice) error {
	if time.Now().Before(a.remindAt) {
		return nil
	}
	a.remindAt = time.Now().Add(remindInterval)
	a.ended = slices.DeleteFunc(a.ended, func(p posting) bool { return time.Since(p.endsAt) > remindResolvedFor })
	return a.post(ctx, slices.Concat(a.ended, latest(open())), incidentsPerRequest, func(p *posting, _ time.Time) time.Time { return p.endsAt })
}

// post delivers the postings in requests of atOnce. At each attempt, end gives the endsAt of a resolved one.
func (a *alertmanager) post(ctx context.Context, postings []posting, atOnce int, end func(p *posting, now time.Time) time.Time) error {
	for chunk := range slices.Chunk(postings, atOnce) {
		err := a.endpoint.deliver(ctx, func() any {
			var alerts []alert
			for i := range chunk {
				p, now := &chunk[i], time.Now()
				if p.endsAt = end(p, now); !p.resolved() {
					p.endsAt = now.Add(lease)
				}
				alerts = append(alerts, alertOf(p.notice, a.options, now, p.endsAt))
			}
			return alerts
		})
		var answer refusal
		switch {
		case !errors.As(err, &answer):
		case answer.final() && len(chunk) > 1: // one incident may be at fault, or their size
			err = a.post(ctx, chunk, 1, end)
		default:
			a.endpoint.giveUp(answer, fmt.Sprintf("a request that begins with incident %q; alerts are repeated every minute", chunk[0].ID))
			err = nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *alertmanager) test(ctx context.Context, n notice) error {
	now := time.Now()
	return a.endpoint.post(ctx, []alert{alertOf(n, a.options, now, now.Add(testFiring))})
}

// latest keeps only the last notice of each incident, and marks it as news if any of them was.
func latest(notices []notice) (kept []posting) {
	place := map[string]int{}
	for _, n := range notices {
		if i, seen := place[n.ID]; seen {
			n.news = n.news || kept[i].news
			kept[i].notice = n
		} else {
			place[n.ID], kept = len(kept), append(kept, posting{notice: n})
		}
	}
	return kept
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
