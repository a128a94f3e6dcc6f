package incident

import (
	"cmp"
	"math"
	"slices"
)

const (
	// memory is how long it takes for the past to count for 1/e.
	memory = 7 * day
	// oddShare is the least share of any series that is taken to begin an episode within a hold.
	oddShare = 0.005
)

// leastWatched is how many holds the fleet is taken to have been watched for, so that its first burst is not its usual rate.
const leastWatched = 24

// mostRates bounds the memory for tags. Past it, the quieter half is forgotten.
const mostRates = 1 << 15

// usual knows how often episodes open under each tag.
type usual struct {
	began int64
	rates map[tag]rate
}

// rate counts episodes. The counts of the past fade.
type rate struct {
	at       int64
	window   int64   // when the first of the recent ones opened
	recent   float64 // those that have opened together with it
	past     float64 // over the memory, without the bursts
	lasting  float64 // for a metric, those that lasted
	lastedAt int64   // when the last of those was counted
}

func (u *usual) rate(t tag, now int64, step pace) rate {
	r := u.rates[t]
	if now-r.window > step.together() {
		r.window, r.recent = now, 0
	}
	kept := math.Exp(-float64(now-r.at) / step.memory())
	r.at, r.past, r.lasting = now, r.past*kept, r.lasting*kept
	return r
}

// byChance is how many episodes with a tag open within one hold when nothing is wrong.
func (j *judge) byChance(t tag, step pace) float64 {
	age := float64(max(j.now-j.usual.began, leastWatched*step.hold()))
	watched := -step.memory() * math.Expm1(-age/step.memory())
	return max(j.usual.rate(t, j.now, step).past*float64(step.hold())/watched, oddShare*j.census.size(t))
}

// mostByChance is a count that one with this mean seldom exceeds.
func mostByChance(mean float64) float64 { return mean + 4*math.Sqrt(mean) }

// learn counts an episode that opens. Of a burst only the first few count as usual, so that one
// outage does not hide the next.
func (j *judge) learn(m *member) {
	u := &j.usual
	u.began = cmp.Or(u.began, j.now)
	for _, t := range m.tags {
		r := u.rate(t, j.now, m.step)
		if r.recent <= 1+mostByChance(j.byChance(t, m.step)) {
			r.past++
		}
		r.recent++
		u.rates[t] = r
	}
	u.prune(j.now)
}

// learnLasting counts a member that has lasted, if nobody has been paged for it.
func (j *judge) learnLasting(m *member) {
	if m.lasting || m.points < lastingPoints || m.incident != nil && m.incident.paged > 0 {
		return
	}
	r := j.usual.rate(m.tags[nameTag], j.now, m.step)
	if j.now-r.lastedAt > m.step.together() { // or else it is part of the same burst
		r.lasting, r.lastedAt = r.lasting+1, j.now
	}
	m.lasting, j.usual.rates[m.tags[nameTag]] = true, r
	j.usual.prune(j.now)
}

func (u *usual) prune(now int64) {
	if len(u.rates) <= mostRates {
		return
	}
	type ranked struct {
		tag  tag
		past float64
	}
	all := make([]ranked, 0, len(u.rates))
	for t := range u.rates {
		all = append(all, ranked{t, u.rate(t, now, defaultPace).past})
	}
	slices.SortFunc(all, func(a, b ranked) int { return cmp.Or(cmp.Compare(a.past, b.past), cmp.Compare(a.tag, b.tag)) })
	for _, quiet := range all[:len(all)/2] {
		delete(u.rates, quiet.tag)
	}
}
