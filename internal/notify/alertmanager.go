package notify

import (
	"context"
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
	// lease is how long an alert fires with no word from us. It outlasts a restart, which must not look like a resolution.
	lease = 15 * time.Minute
	// leastFiring is how long an alert fires even if its incident is over, since one that arrives resolved notifies nobody.
	// It need not outlast group_wait, which Alertmanager skips for an alert that started longer ago than that.
	leastFiring = 5 * time.Second
	// testFiring does outlast the usual group_wait.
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
	ended       []ending             // to repeat, oldest first
	remindAt    time.Time
}

type ending struct {
	notice
	at time.Time
}

func (a *alertmanager) send(ctx context.Context, notices []notice) error {
	maps.DeleteFunc(a.firingUntil, func(_ string, until time.Time) bool { return time.Now().After(until) })
	for chunk := range slices.Chunk(latest(notices), incidentsPerRequest) {
		var ended []ending
		err := a.deliver(ctx, func(now time.Time) (alerts []alert) {
			ended = nil
			for _, n := range chunk {
				if n.news {
					a.firingUntil[n.ID] = now.Add(leastFiring)
				}
				endsAt := now.Add(lease)
				if n.resolved() {
					endsAt = later(now, a.firingUntil[n.ID])
					ended = append(ended, ending{n, endsAt})
				}
				alerts = append(alerts, alertsOf(n, a.options, now, endsAt)...)
			}
			return alerts
		})
		if err != nil {
			return err
		}
		for _, e := range ended {
			if e.at.After(time.Now()) && e.at.Before(a.remindAt) {
				a.remindAt = e.at // say so when it is over, for a receiver that does not watch endsAt
			}
		}
		a.ended = append(a.ended, ended...)
		a.ended = a.ended[max(len(a.ended)-mostOpen, 0):]
	}
	return nil
}

func (a *alertmanager) remind(ctx context.Context, open func() []notice) error {
	if time.Now().Before(a.remindAt) {
		return nil
	}
	a.remindAt = time.Now().Add(remindInterval)
	a.ended = slices.DeleteFunc(a.ended, func(e ending) bool { return time.Since(e.at) > remindResolvedFor })
	all := slices.Clone(a.ended)
	for _, n := range open() {
		all = append(all, ending{notice: n})
	}
	for chunk := range slices.Chunk(all, incidentsPerRequest) {
		err := a.deliver(ctx, func(now time.Time) (alerts []alert) {
			for _, e := range chunk {
				if !e.resolved() {
					e.at = now.Add(lease)
				}
				alerts = append(alerts, alertsOf(e.notice, a.options, now, e.at)...)
			}
			return alerts
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *alertmanager) deliver(ctx context.Context, alerts func(now time.Time) []alert) error {
	about := fmt.Sprintf("some alerts, until they are repeated in %v", remindInterval)
	return a.endpoint.deliver(ctx, about, func() any { return alerts(time.Now()) })
}

func (a *alertmanager) test(ctx context.Context, n notice) error {
	now := time.Now()
	return a.endpoint.post(ctx, alertsOf(n, a.options, now, now.Add(testFiring)))
}

// latest keeps the last notice of each incident, which is news if any of them was.
func latest(notices []notice) (kept []notice) {
	place := map[string]int{}
	for _, n := range notices {
		if i, seen := place[n.ID]; seen {
			n.news = n.news || kept[i].news
			kept[i] = n
		} else {
			place[n.ID], kept = len(kept), append(kept, n)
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
