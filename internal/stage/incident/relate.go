package incident

import (
	"slices"

	"lintel/internal/message"
)

const (
	// A label is telling if at most this share of the fleet has it, and rare if at most that.
	tellingShare, rareShare = 0.75, 0.05
	// commonShare of an incident's series must have a label for it to be common to them.
	commonShare = 0.9
	// seldom is a number of episodes in a hold that is too small to explain even one.
	seldom = 0.1
	// mostCompared bounds the work for an episode: it is compared with the latest pages only.
	mostCompared = 64
)

func (j *judge) share(t, fleet tag) float64 { return j.census.size(t) / j.census.size(fleet) }

func (j *judge) telling(label, fleet tag) bool { return j.share(label, fleet) <= tellingShare }

// commonTags returns the labels that nearly all the members have.
func commonTags(members []*member) (common []tag) {
	for t, n := range countLabels(members) {
		if float64(n) >= commonShare*float64(len(members)) {
			common = append(common, t)
		}
	}
	slices.Sort(common)
	return common
}

// latestPages returns the incidents that a member might join, oldest first.
func (j *judge) latestPages(m *member) []*incident {
	pages := j.pages[m.tags[fleetTag]]
	return pages[max(0, len(pages)-mostCompared):]
}

// follow puts a loose member into an incident that has paged and whose labels it has, if it is of a
// metric that is failing there or came at the same time, and if chance would not have brought it.
// Chance brings only brief episodes.
func (j *judge) follow(m *member) bool {
	var best *incident
	for _, in := range j.latestPages(m) {
		alike := in.hasMetric(m) && in.ongoing(j) || j.now-in.grew <= m.step.together() && in.encloses(m.tags.labels())
		if alike && !in.full(j) && hasAll(m.tags, in.scope) && (best == nil || len(in.scope) > len(best.scope)) && (m.doublings() >= 2 || j.stirred(in, m)) {
			best = in
		}
	}
	if best != nil {
		best.add(j, m)
	}
	return best != nil
}

// encloses reports whether having the incident's scope says anything of series with these labels.
// An empty scope does not, unless they have no label either or the incident is very wide.
func (in *incident) encloses(labels []tag) bool {
	return len(in.scope) > 0 || len(labels) == 0 || len(in.members) > mostApart
}

// ongoing reports whether an incident is more than the remains of one.
func (in *incident) ongoing(j *judge) bool {
	return 2*in.open >= int64(len(in.members)) || j.now-in.grew <= in.step.hold()
}

// stirred reports whether an episode in an incident's scope is more than chance: either they are
// rare there, or there are now far more than usual.
func (j *judge) stirred(in *incident, m *member) bool {
	narrowest := in.fleet
	for _, t := range in.scope {
		if j.census.size(t) < j.census.size(narrowest) {
			narrowest = t
		}
	}
	chance := j.byChance(narrowest, m.step)
	return chance < seldom || j.usual.rate(narrowest, j.now, m.step).recent > 1+mostByChance(chance)
}

// related returns the incident that has paged for the same problem as a burst, or nil.
func (j *judge) related(burst []*member, scope []tag) (best *incident) {
	burst = burst[:min(len(burst), mostCompared)]
	m, bestShare, alikes := burst[0], 2.0, 0.0
	for _, in := range j.latestPages(m) {
		if in.full(j) {
			continue
		}
		both, share := shared(scope, in.scope), 1.0
		for _, t := range both {
			share = min(share, j.share(t, in.fleet))
		}
		alike := 0
		for _, m := range burst {
			alike += int(count(in.hasMetric(m)))
		}
		sameMetrics, since := 2*alike >= len(burst), j.now-in.grew
		inside, around := len(both) == len(in.scope) && in.encloses(scope), len(both) == len(scope) && len(scope) > 0
		if sameMetrics && since <= 2*m.step.hold() {
			alikes++
		}
		switch {
		case inside && around && in.ongoing(j) && (2*int64(len(burst)) < in.open || m.absent): // the same place
		case inside && sameMetrics && in.ongoing(j): // more of the same
		case (inside || around || share <= rareShare) && since < m.step.hold(): // close by, and soon after
		case sameMetrics && share <= tellingShare && since <= 2*m.step.hold(): // it spreads
		case sameMetrics && since > 0 && since < int64(m.step)/2: // one round of points, of which this part was not in yet
		case sameMetrics && alikes >= mostApart: // it is everywhere
		default:
			continue
		}
		if share <= bestShare {
			best, bestShare = in, share
		}
	}
	return best
}

// page enters an incident among those that others may join.
func (j *judge) page(in *incident) {
	in.severity = message.Warning
	j.serial++
	in.paged = j.serial
	j.pages[in.fleet] = append(j.pages[in.fleet], in)
}
