package incident

import (
	"math"

	"lintel/internal/message"
)

// docs/incidents.md gives the formula that these belong to, and how they were chosen.
const (
	// A change of up to trifle, as a share of the series' level, counts for nothing.
	trifle = 0.001
	// leastShare keeps a small change from counting for nothing, so that very many of them add up.
	leastShare = 0.03
	// sizePower leaves a brief change little weight unless it is severalfold.
	sizePower = 5
	// mostOnset bounds what one point can say, however far out it is.
	mostOnset = 2.2
	// perDoubling is the weight of an episode's evidence doubling, for a fall of full size. A rise has half.
	perDoubling = 0.8
	// An episode is lasting after so many doublings. Unless its size is drastic it then gains no more,
	// so that a moderate change pages soon or not at all.
	lastingDoublings, drastic = 3, 0.45
	// A rise from nothing has no level to be measured against, and a fall to nothing is never a habit.
	nothing, fromNothing, toNothing = 1e-4, 0.35, 0.6
	// scatteredShare is what remains of the weight of series whose labels all differ.
	scatteredShare = 0.25

	// How much each past episode adds to a habit.
	perRecentEpisode, perMetricEpisode, perOwnEpisode, perPeerEpisode = 0.7, 0.3, 2, 0.35

	pageGrowth     = 0.3
	criticalFactor = 3
	mostEvidence   = 1e6
)

// relativeChange is the distance between two values as a share of the larger, up to 1.
func relativeChange(value, expected float64) float64 {
	if value == expected {
		return 0
	}
	level := max(math.Abs(value), math.Abs(expected))
	return min(math.Abs(value/level-expected/level), 1)
}

// habit is how much less a series' episode counts because such episodes are usual. All are 0 if they are not.
type habit struct {
	onset      float64 // it has just had one, or its metric always has some
	own, peers float64 // it often has one, and series of its metric have lasting ones
}

func (j *judge) habitOf(m *member) habit {
	own := j.usual.rate(m.tags[ownTag], j.now, m.step)
	lately := math.Exp(-float64(j.now-j.usual.rates[m.tags[ownTag]].at) / float64(4*m.step.hold()))
	return habit{onset: perRecentEpisode*own.past*lately + perMetricEpisode*j.byChance(m.tags[nameTag], m.step), own: perOwnEpisode * own.past}
}

// peerHabit leaves out one lasting episode, which may be of the member's own burst.
func (j *judge) peerHabit(m *member) float64 {
	return perPeerEpisode * max(0, j.usual.rate(m.tags[nameTag], j.now, m.step).lasting-1)
}

// weigh returns what a series adds to the case for a page: a part for how it began, and a part for how it has lasted.
func (m *member) weigh() float64 {
	if m.size <= trifle {
		return 0
	}
	least := leastShare * math.Log(m.size/trifle) / math.Log(1/trifle)
	onset := max(least, math.Pow(m.size, sizePower)) * min(m.onset, mostOnset) / (1 + m.habit.onset)
	usual := m.habit.own + m.habit.peers
	lasting := max(least, m.size) / (1 + usual*usual)
	if m.worst.Direction == "up" {
		lasting /= 2
	}
	switch value, expected := math.Abs(m.worst.Value), math.Abs(m.worst.Expected); {
	case expected < nothing*value:
		onset *= fromNothing
	case value < nothing*expected:
		lasting = max(lasting, toNothing)
	}
	doublings := m.doublings()
	if m.size < drastic {
		doublings = min(doublings, lastingDoublings)
	}
	return onset + lasting*perDoubling*doublings
}

// doublings is how often the evidence has doubled since the onset.
func (m *member) doublings() float64 { return math.Log2(max(1, (m.earlier+m.evidence)/m.onset)) }

// tally adds up the weights of series. Different metrics are separate evidence, so their weights add.
// The series of one metric often move together, so only their squares do.
type tally struct {
	squares   map[tag]float64 // by metric
	sum, most float64
}

// raise follows a member's weight from what it was.
func (t *tally) raise(m *member, from float64) {
	name := m.tags[nameTag]
	before := t.squares[name]
	t.squares[name] += float64((m.weight - from) * (m.weight + from))
	t.sum += math.Sqrt(t.squares[name]) - math.Sqrt(before)
	t.most = max(t.most, m.weight)
}

// weight is that of all the members, if this share of their sum counts.
func (t *tally) weight(share float64) float64 { return max(t.most, share*t.sum) }

// cohesion is the share of their sum that counts for members with these labels in common.
func cohesion(members []*member, scope []tag) float64 {
	if len(scope) == 0 && len(members[0].tags.labels()) > 0 {
		return scatteredShare
	}
	return 1
}

// pageWeight is the weight that is worth a page. The more series, the further chance takes the oddest of them.
func (j *judge) pageWeight() float64 { return pageGrowth * math.Log1p(j.census.total()) }

// severity judges a weight. A rule has the last word on its own series, which have no weight.
func (j *judge) severity(weight float64, ruled message.Severity) message.Severity {
	switch page := j.pageWeight(); {
	case weight >= criticalFactor*page:
		return message.Critical
	case weight >= page:
		return max(ruled, message.Warning)
	}
	return max(ruled, message.Info)
}
