package incident

import (
	"cmp"
	"slices"

	"lintel/internal/message"
	"lintel/internal/metric"
)

const (
	// A label is telling if at most this share of the fleet has it, and rare if at most that.
	tellingShare, rareShare = 0.75, 0.05
	// wideShare of the series in a scope make a problem that of the whole scope.
	wideShare = 0.1
	// commonShare of an incident's series must have a label for it to be common to them.
	commonShare = 0.9
	// seldom is a number of episodes in a hold that is too small to explain even one.
	seldom = 0.1
	// So many places may fail alike by coincidence: if they have a label in common, if they have
	// none but began at once, and if they have none. Any more are one problem.
	mostAlike, mostAlikeAtOnce, mostAlikeUnrelated = 2, 5, 12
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

// follow puts a loose member into an incident that has paged and that it lies within, if it is of a
// metric that is failing there or came at the same time, and if chance would not have brought it.
// Chance brings only brief episodes.
func (j *judge) follow(m *member) bool {
	var best *incident
	for _, in := range j.latestPages(m) {
		alike := in.hasMetric(m) && in.ongoing(j) || j.now-in.grew <= m.step.together()
		if alike && !in.full(j) && (best == nil || len(in.scope) > len(best.scope)) && j.within(in, m.tags.labels()) && (m.points >= 3 || j.stirred(in, m)) {
			best = in
		}
	}
	if best != nil {
		best.add(j, m)
	}
	return best != nil
}

// within reports whether series with these labels are where an incident is. Having its scope is
// enough, unless that is only what a few separate places happen to share.
func (j *judge) within(in *incident, labels []tag) bool {
	switch n := len(in.members); {
	case !hasAll(labels, in.scope):
		return false
	case len(labels) == 0 || len(in.scope) > 0 && !in.spread:
		return true
	case n > mostApart && float64(n) >= wideShare*j.census.size(j.narrowest(in.scope, in.fleet)):
		return true
	}
	return in.spread && in.labels[j.narrowest(labels, in.fleet)]
}

// narrowest returns the label that the fewest series have, or the fleet if there is none.
func (j *judge) narrowest(labels []tag, fleet tag) tag {
	if len(labels) == 0 {
		return fleet
	}
	return slices.MinFunc(labels, func(a, b tag) int { return cmp.Compare(j.census.size(a), j.census.size(b)) })
}

// ongoing reports whether an incident is more than the remains of one.
func (in *incident) ongoing(j *judge) bool {
	return 2*in.open >= int64(len(in.members)) || j.now-in.grew <= in.step.hold()
}

// stirred reports whether an episode in an incident's scope is more than chance: either they are
// rare there, or there are now far more than usual.
func (j *judge) stirred(in *incident, m *member) bool {
	narrowest := j.narrowest(in.scope, in.fleet)
	chance := j.byChance(narrowest, m.step)
	return chance < seldom || j.usual.rate(narrowest, j.now, m.step).recent > 1+mostByChance(chance)
}

// likeness is how a burst compares with an incident that has paged.
type likeness struct {
	share       float64 // of the fleet that has the rarest label common to both
	labelled    bool    // there is such a label
	sameMetrics bool    // most of the burst is of metrics that are failing there
	again       bool    // it looks like the same failure in another place
	same        bool    // it is plainly the same problem
}

func (j *judge) compare(burst []*member, scope []tag, in *incident) (l likeness) {
	size, m, both := int64(len(burst)), burst[0], shared(scope, in.scope)
	l.share, l.labelled = j.share(j.narrowest(both, in.fleet), in.fleet), len(both) > 0

	burst = burst[:min(len(burst), mostCompared)]
	known, metrics := 0, map[tag]bool{}
	for _, m := range burst {
		known, metrics[m.tags[nameTag]] = known+int(count(in.hasMetric(m))), true
	}
	identical := known == len(burst) && len(metrics) == len(in.tally.squares)

	since, ongoing := j.now-in.grew, in.ongoing(j)
	soon := since <= 2*m.step.hold()
	l.sameMetrics = 2*known >= len(burst) && (soon || ongoing)
	l.again = l.sameMetrics && (soon || size <= 2*in.open) && (l.labelled || identical)

	inside, around := j.within(in, scope), len(both) == len(scope) && len(scope) > 0
	l.same = inside && around && ongoing && (2*size < in.open || m.absent) || // the same place
		inside && l.sameMetrics && ongoing || // more of the same
		(inside || around || l.share <= rareShare) && since < m.step.hold() || // close by, and soon after
		l.again && (in.spread || soon && l.labelled && (since > 0 || l.share <= tellingShare)) || // it spreads
		l.sameMetrics && since > 0 && since < int64(m.step)/2 // one round of points, of which this part was not in yet
	return l
}

// related returns the incident that has paged for the same problem as a burst, or nil. If that is
// because too many places have failed alike for a coincidence, it returns their incidents too.
func (j *judge) related(burst []*member, scope []tag) (best *incident, alike []*incident) {
	m, bestShare := burst[0], 2.0
	var similar, atOnce int
	for _, in := range j.latestPages(m) {
		if in.full(j) {
			continue
		}
		l := j.compare(burst, scope, in)
		if l.again {
			began := in.members[0].started
			alike, atOnce = append(alike, in), atOnce+int(count(max(metric.Span(began, m.started), metric.Span(m.started, began)) < int64(m.step)))
		}
		tooMany := l.labelled && len(alike) >= mostAlike || atOnce >= mostAlikeAtOnce || len(alike) >= mostAlikeUnrelated
		switch similar += int(count(l.sameMetrics)); {
		case l.same && l.share <= bestShare:
			best, bestShare = in, l.share
		case best == nil && (l.again && tooMany || similar >= mostApart):
			return in, alike
		}
	}
	return best, nil
}

// page enters an incident among those that others may join.
func (j *judge) page(in *incident) {
	in.severity = message.Warning
	j.serial++
	in.paged = j.serial
	j.pages[in.fleet] = append(j.pages[in.fleet], in)
}
