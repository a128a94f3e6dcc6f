package incident

import (
	"math"

	"lintel/internal/message"
	"lintel/internal/metric"
)

// docs/maintainers/scoring.md explains the weights.
const (
	// A change of up to trifle, as a share of the series' level, counts for nothing.
	trifle = 0.001

	// The weight of a jump of full size. The power leaves it little unless it is severalfold.
	jumpWeight, jumpPower = 1.75, 5
	// What remains of that for a change that crept up. And for a fall or a rise from nothing, which reach full size more easily.
	creptShare, easyShare = 0.25, 0.5
	// Above this size, the smaller of a value and its expectation is nothing beside the other.
	nothing = 0.9999

	// stayWeight is that of each doubling of the time that a fall of full size has lasted. A rise has half.
	stayWeight = 1.5
	// leastStay keeps a small change from counting for nothing, so that very many of them add up.
	leastStay = 0.1
	// An episode has lasted after so many points. A moderate one then gains no more, so that it pages soon or not at all.
	lastingPoints, moderate = 7, 0.45
	// No habit makes a severe change, which is fiftyfold or more, wait more than so many times as long.
	severe, mostSeverePatience = 0.98, 16

	// How much each past episode adds to a habit.
	perRecentEpisode, perMetricEpisode, perOwnEpisode, perLastingEpisode = 0.4, 0.2, 1, 3

	// scatteredShare is what remains of the weight of series whose labels all differ.
	scatteredShare = 0.25

	pageGrowth     = 0.33
	criticalFactor = 3
)

// habit is how usual such an episode is for a series. Both are 1 if it is not at all.
type habit struct {
	jumpiness float64 // it has just had one, or its metric always has some
	patience  float64 // it often has one, or its metric has lasting ones that paged nobody
}

func (j *judge) habitOf(m *member) habit {
	own, name := j.usual.rate(m.tags[ownTag], j.now, m.step).past, m.tags[nameTag]
	lately := math.Exp(-float64(j.now-j.usual.rates[m.tags[ownTag]].at) / float64(4*m.step.hold()))
	lasting := max(0, j.usual.rate(name, j.now, m.step).lasting-1) // one may be of the member's own burst
	usual := 1 + perOwnEpisode*own + perLastingEpisode*lasting
	return habit{1 + perRecentEpisode*own*lately + perMetricEpisode*j.byChance(name, m.step), usual * usual}
}

// weigh returns what a series adds to the case for a page.
func (m *member) weigh() float64 {
	if m.size <= trifle {
		return 0
	}
	return m.weighJump() + m.weighStay()
}

// weighJump is the part for how far the series has gone.
func (m *member) weighJump() float64 {
	weight := jumpWeight * math.Pow(m.size, jumpPower) / m.habit.jumpiness
	if metric.Span(m.started, m.arrived) > m.step.together() {
		weight *= creptShare
	}
	if !m.up || m.size > nothing {
		weight *= easyShare
	}
	return weight
}

// weighStay is the part for how long it has stayed away.
func (m *member) weighStay() float64 {
	if m.points == 0 {
		return 0
	}
	size, points, patience := m.area/m.points, m.points, m.habit.patience
	switch {
	case size < moderate:
		points = min(points, lastingPoints)
	case size >= severe:
		patience = min(patience, mostSeverePatience)
	}
	weight := stayWeight * max(size*size, min(size, leastStay)) * math.Log2(1+points/patience)
	if m.up {
		weight /= 2
	}
	return weight
}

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
func (j *judge) pageWeight() float64 { return pageGrowth * math.Log1p(j.census.total()/2) }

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
