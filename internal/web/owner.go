package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
)

// elsewhere gets the answer about a series that this process does not have. It asks
// every member, because the producer chooses a series' partition, so that cannot be worked out.
func (a *api) elsewhere(ctx context.Context, route, id string, q *query, group bool) (any, error) {
	if !group {
		return nil, a.notHere(id)
	}
	_, live, all := a.partitions()
	var missing []unheard
	var refused error
	for r := range askPeers[json.RawMessage](ctx, a, route, q) {
		var refusal *problem
		switch {
		case r.err == nil:
			return r.value, nil
		case !errors.As(r.err, &refusal):
			missing = append(missing, unheardOf(r.peer, r.err.Error()))
		case refusal.Code == codeUnknownSeries || refusal.Code == codeNotOwned || refusal.Code == codeRestoring:
			live += r.live
		case refusal.Code == codeWarmingUp:
			return nil, refusal
		default: // this one may not be the owner, so the others are still heard
			refused = problemf(refusal.status, refusal.Code, "member %s: %s", r.peer.ID, refusal.Message)
		}
	}
	if refused != nil {
		return nil, refused
	}
	if all > 0 && live >= all {
		return nil, unknownSeries(id)
	}
	if missing = owners(missing); len(missing) > 0 {
		return nil, notOwned(id, missing)
	}
	return nil, problemf(http.StatusServiceUnavailable, codeRestoring,
		"the group is still restoring its partitions or moving them between members, and does not have the series %s yet", id)
}

// notHere says why this process, asked for itself alone, may lack a series.
func (a *api) notHere(id string) error {
	switch owned, live, all := a.partitions(); {
	case live < owned || all == 0:
		return problemf(http.StatusServiceUnavailable, codeRestoring, "this process is still restoring its partitions, and does not have the series %s yet", id)
	case owned < all:
		var others []unheard
		for _, peer := range a.Member.Peers() {
			others = append(others, unheardOf(peer, "it was not asked"))
		}
		p := notOwned(id, owners(others))
		p.Message = fmt.Sprintf("this process owns %d of %d partitions; %s", owned, all, p.Message)
		return p
	}
	return unknownSeries(id)
}

// The codes by which members tell each other how a series stands.
const (
	codeUnknownSeries = "unknown_series"
	codeNotOwned      = "not_owned"
	codeRestoring     = "restoring"
	codeWarmingUp     = "warming_up"
)

func unknownSeries(id string) *problem {
	return problemf(http.StatusNotFound, codeUnknownSeries, "there is no series %s", id)
}

func notOwned(id string, missing []unheard) *problem {
	p := problemf(http.StatusNotFound, codeNotOwned, "if the series %s exists, another member has it", id)
	var names []string
	for _, member := range missing {
		names = append(names, member.String())
	}
	if p.Missing = missing; len(missing) > 0 {
		p.Message += ": " + few(names, 3, "; ")
	}
	return p
}
