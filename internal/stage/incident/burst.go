package incident

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"lintel/internal/message"
)

// A burst that no label explains is split into at most so many incidents: fewer if its series are
// known to belong together, by a label that the whole fleet has.
const mostApartRelated, mostApart = 5, 50

// group is the loose members that have a tag.
type group map[*member]struct{}

func (j *judge) loosen(m *member) {
	for _, t := range m.tags {
		if j.loose[t] == nil {
			j.loose[t] = group{}
		}
		j.loose[t][m] = struct{}{}
	}
}

func (j *judge) bind(m *member) {
	for _, t := range m.tags {
		if delete(j.loose[t], m); len(j.loose[t]) == 0 {
			delete(j.loose, t)
		}
	}
}

func (g group) inOrder() []*member { return slices.SortedFunc(maps.Keys(g), bySerial) }

func bySerial(a, b *member) int { return cmp.Compare(a.serial, b.serial) }

// place finds incidents for those loose members that have one, or are worth one.
func (j *judge) place(touched []*member) {
	type candidate struct {
		*member
		surprise float64
	}
	var loose []candidate
	for _, m := range touched {
		if m.incident == nil && !j.follow(m) {
			loose = append(loose, candidate{member: m})
		}
	}
	for i := range loose {
		_, loose[i].surprise = j.explain(loose[i].member)
	}
	slices.SortStableFunc(loose, func(a, b candidate) int { return cmp.Compare(b.surprise, a.surprise) })
	tried := map[tag]bool{}
	for _, m := range loose {
		if m.incident != nil || j.follow(m.member) || m.weight == 0 && m.ruled < message.Warning {
			continue
		}
		t, _ := j.explain(m.member)
		if float64(len(j.loose[t])) < 3*j.byChance(t, m.step) { // the others may be only background
			j.consider([]*member{m.member}, 1)
		}
		if m.incident == nil && t != m.tags[ownTag] && !tried[t] && j.looksAgain(t, m.member) {
			tried[t] = true
			share := j.beyondChance(t, m.step)
			for _, burst := range j.split(t, m.member) {
				j.consider(burst, share)
			}
		}
		if m.incident == nil { // it may matter by itself, whatever is around it
			j.consider([]*member{m.member}, 1)
		}
	}
}

// looksAgain reports whether a member's news is reason to weigh all the loose members with a tag.
// In a large group only that of a few is, or the work would grow with the square of its size.
func (j *judge) looksAgain(t tag, m *member) bool {
	return uint64(m.tags[ownTag])%uint64(1+len(j.loose[t])/32) == 0 || j.severity(m.weight, m.ruled) > message.Info
}

// explain returns the tag of a loose member that has the most loose members beyond chance,
// and the log likelihood ratio of that count.
func (j *judge) explain(m *member) (best tag, surprise float64) {
	best = m.tags[ownTag]
	for _, t := range slices.Backward(m.tags[fleetTag:]) {
		seen := float64(len(j.loose[t]))
		if seen < 2 {
			continue
		}
		chance := max(j.byChance(t, m.step), oddShare*seen)
		price := max(0, math.Log(j.census.size(t)/16)) // the wider a tag, the more often it is looked at
		if s := seen*math.Log(seen/chance) - seen + chance - price; seen > chance && s > surprise {
			best, surprise = t, s
		}
	}
	return best, surprise
}

// split returns the bursts among the loose members with a tag, which m is one of. If the tag is
// one that most of the fleet has, they may be a few separate problems, each with a label of its own.
func (j *judge) split(t tag, m *member) (bursts [][]*member) {
	rest, fleet := j.loose[t].inOrder(), m.tags[fleetTag]
	if t == m.tags[nameTag] || j.telling(t, fleet) || len(rest) == 1 {
		return [][]*member{rest}
	}
	related := len(commonTags(rest)) > 0
	least, size := float64(len(rest))/mostApart, j.census.size(t)
	if related {
		least = float64(len(rest)) / mostApartRelated
	}
	for len(rest) > 1 {
		var best tag
		var gain, bestSize float64
		for label, n := range countLabels(rest) {
			in, out := float64(n), float64(len(rest)-n)
			inSize := max(in, j.census.size(label))
			dense := in/inSize >= 2*out/max(size-inSize, out, 1)
			if in < least && (related || len(bursts) == 0) || related && !dense || !j.telling(label, fleet) {
				continue
			}
			if g := in * math.Log(in/inSize/oddShare); g > gain || g == gain && label < best {
				best, gain, bestSize = label, g, inSize
			}
		}
		if gain <= 0 {
			break
		}
		if len(bursts) == mostApart {
			return [][]*member{j.loose[t].inOrder()}
		}
		var in, out []*member
		for _, m := range rest {
			if slices.Contains(m.tags, best) {
				in = append(in, m)
			} else {
				out = append(out, m)
			}
		}
		bursts, rest, size = append(bursts, in), out, size-bestSize
	}
	if len(rest) > 0 {
		bursts = append(bursts, rest)
	}
	return bursts
}

func countLabels(members []*member) map[tag]int {
	counts := map[tag]int{}
	for _, m := range members {
		for _, t := range m.tags.labels() {
			counts[t]++
		}
	}
	return counts
}

// consider pages for a burst if it is worth that. This share of its members is more than chance would bring.
func (j *judge) consider(burst []*member, beyondChance float64) {
	if !j.worthAPage(burst, beyondChance) {
		return
	}
	scope := commonTags(burst)
	in, alike := j.related(burst, scope)
	if in == nil {
		in = j.found(burst[0], scope)
		j.page(in)
	}
	in.join(j, burst, scope)
	for _, other := range alike {
		if other != in && other.told.revision == 0 { // it is of this very moment, so nobody knows of it yet
			j.remove(other)
			in.join(j, other.members, other.scope)
		}
	}
	j.changed(in)
}

func (j *judge) worthAPage(burst []*member, beyondChance float64) bool {
	present := tally{squares: map[tag]float64{}}
	var ruled message.Severity
	for _, m := range burst {
		if m.open() || j.now-m.until <= m.step.together() {
			present.raise(m, 0)
		}
		ruled = max(ruled, m.ruled)
	}
	worth := func(share float64) bool { return j.severity(present.weight(share), ruled) >= message.Warning }
	return worth(beyondChance) && worth(beyondChance*cohesion(burst, commonTags(burst))) // the first spares comparing labels
}

// beyondChance is the share of the loose members with a tag that chance does not account for.
// A handful is never put down to chance, since their habits have lightened each already.
func (j *judge) beyondChance(t tag, step pace) float64 {
	const handful = 5
	chance := max(0, mostByChance(j.byChance(t, step))-handful)
	return max(0, 1-chance/float64(len(j.loose[t])))
}

// settle ends the wait of a loose member that has come to nothing. It goes into an incident that
// pages nobody, with those that came when it did and are explained as it is.
func (j *judge) settle(m *member) {
	t, _ := j.explain(m)
	for _, burst := range j.split(t, m) {
		if !slices.Contains(burst, m) {
			continue
		}
		burst = slices.DeleteFunc(burst, func(other *member) bool { return other.arrived-m.arrived > m.step.hold() })
		in := j.found(m, commonTags(burst))
		for _, m := range burst {
			in.add(j, m)
		}
		in.tally.sum = in.tally.most // they have been weighed together, and only growth can change that
		in.wake(j)
	}
}
