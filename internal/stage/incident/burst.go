package incident

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"lintel/internal/message"
)

var (
	// mostApart is the most incidents that a burst with no telling label in common is split into.
	mostApart = 12.0
	denser    = 2.0
)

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
		if t, _ := j.explain(m.member); t != m.tags[ownTag] && !tried[t] {
			tried[t] = true
			chance, seen := mostByChance(j.byChance(t, m.step)), float64(len(j.loose[t]))
			for _, burst := range j.split(t, m.member) {
				j.consider(burst, chance*float64(len(burst))/seen)
			}
		}
		if m.incident == nil { // it may matter by itself, whatever is around it
			j.consider([]*member{m.member}, 0)
		}
	}
}

// explain returns the tag of a loose member that has the most loose members beyond chance,
// and the log likelihood ratio of that count.
func (j *judge) explain(m *member) (best tag, surprise float64) {
	best = m.tags[ownTag]
	surprise = -math.Log(oddShare) - 1
	for _, t := range slices.Backward(m.tags[fleetTag:]) {
		seen := float64(len(j.loose[t]))
		if seen < 2 {
			continue
		}
		chance := max(j.byChance(t, m.step), oddShare*seen)
		if s := seen*math.Log(seen/chance) - seen + chance; seen > chance && s > surprise {
			best, surprise = t, s
		}
	}
	return best, surprise
}

// split returns the bursts among the loose members with a tag, which m is one of. If the tag tells
// little, they may be a few separate problems, each of which is dense under a label of its own.
func (j *judge) split(t tag, m *member) (bursts [][]*member) {
	rest := j.loose[t].inOrder()
	if slices.Contains(m.tags.labels(), t) && j.telling(t, m.tags[fleetTag]) {
		return [][]*member{rest}
	}
	least, size := float64(len(rest))/mostApart, j.census.size(t)
	for len(rest) > 1 {
		var best tag
		var gain, bestSize float64
		for label, n := range countLabels(rest) {
			in, all := float64(n), float64(len(rest))
			inSize := max(in, j.census.size(label)*j.census.size(t)/j.census.size(m.tags[fleetTag]))
			outSize := max(size-inSize, all-in, 1)
			if in < least || !j.telling(label, m.tags[fleetTag]) || in/inSize < denser*(all-in)/outSize {
				continue
			}
			if g := in * math.Log(in/inSize/oddShare); g > gain || g == gain && label < best {
				best, gain, bestSize = label, g, inSize
			}
		}
		if gain <= 0 {
			break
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

// consider pages for a burst if it is worth that. So many of its members are there by chance.
func (j *judge) consider(burst []*member, chance float64) {
	var weight float64
	var ruled message.Severity
	for _, m := range burst {
		if m.open() || j.now-m.until <= m.step.together() {
			weight += m.weight
		}
		ruled = max(ruled, m.ruled)
	}
	weight *= max(0, 1-chanceFactor*chance/float64(len(burst)))
	if j.severity(weight, ruled) < message.Warning {
		return
	}
	scope := commonTags(burst)
	in := j.related(burst, scope)
	if in == nil {
		in = j.found(burst[0], scope)
		j.page(in)
	}
	in.scope, in.grew = shared(in.scope, scope), j.now
	for _, m := range burst {
		in.add(j, m)
	}
	j.changed(in)
}

var chanceFactor = 1.0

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
		var most float64
		for _, m := range burst {
			in.add(j, m)
			most = max(most, m.weight)
		}
		in.weight = most // their sum has been put down to chance
		in.wake(j)
	}
}
