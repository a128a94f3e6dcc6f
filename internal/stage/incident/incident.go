package incident

import (
	"fmt"
	"math"
	"slices"

	"lintel/internal/message"
	"lintel/internal/metric"
)

const (
	// An incident takes in no more once it is this old or this large, so that it can end.
	longestHolds = 2000
	mostMembers  = 1 << 20
	// mostGrowthRevision is the last revision that tells of growth alone.
	mostGrowthRevision = 6
)

// incident is an open incident.
type incident struct {
	alarm
	id      string
	fleet   tag
	scope   []tag        // the labels that the bursts in it share
	spread  bool         // they have come from separate places, so the scope is wider than the problem
	labels  map[tag]bool // that any member has
	members []*member
	open    int64 // members whose episode is, and that are not plainly back
	away    int64 // those of them that are not near normal
	peak    int64 // how many were open when an episode last opened
	tally   tally
	ruled   message.Severity

	founded int64
	grew    int64 // when it last took in a burst
	ended   int64 // when an episode of it last did
	eased   int64 // when its recovery began
	step    pace  // of the series that showed it
	paged   int64 // a serial number, taken when it became worth a page

	severity message.Severity
	told     told
	turned   bool // since then, a leading series has gone to the other side of normal or stopped
}

// told is what the last message said.
type told struct {
	revision, at, members int64
	severity              message.Severity
}

// found opens an incident with no members yet. Its id is that of no other, since a series arrives once at any time.
func (j *judge) found(first *member, scope []tag) *incident {
	j.serial++
	in := &incident{
		id:    fmt.Sprintf("%016x", uint64(first.tags[ownTag].with(fmt.Sprint(first.opened), fmt.Sprint(first.arrived)))),
		fleet: first.tags[fleetTag], scope: scope, labels: map[tag]bool{}, tally: tally{squares: map[tag]float64{}}, founded: j.now, grew: j.now, step: first.step, severity: message.Info,
	}
	in.alarm = alarm{serial: j.serial, owner: in}
	j.incidents[in.serial] = in
	return in
}

// join takes in a burst with these labels in common.
func (in *incident) join(j *judge, burst []*member, scope []tag) {
	both := shared(in.scope, scope)
	in.spread = len(both) < len(scope) && (in.spread || len(both) < len(in.scope))
	in.scope, in.grew = both, j.now
	for _, m := range burst {
		in.add(j, m)
	}
}

func (in *incident) add(j *judge, m *member) {
	j.bind(m)
	in.enter(m)
	in.note(m, standing{}, min(m.at, j.now))
	m.schedule(j)
}

func (in *incident) enter(m *member) {
	m.incident, in.members = in, append(in.members, m)
	for _, t := range m.tags.labels() {
		in.labels[t] = true
	}
}

// hasMetric reports whether a series of m's metric is in the incident.
func (in *incident) hasMetric(m *member) bool {
	_, has := in.tally.squares[m.tags[nameTag]]
	return has
}

func (in *incident) weight() float64 { return in.tally.weight(cohesion(in.members, in.scope)) }

// note follows a change in a member, whose last report but one was at earlier.
func (in *incident) note(m *member, before standing, earlier int64) {
	now := m.standing()
	if now.open == 0 && (before.open > 0 || !m.back) {
		ended := m.until
		if m.open() {
			ended = earlier // it has been quiet since
		}
		if ended >= in.ended {
			if in.ended = ended; in.atHeight() || before.away > 0 && ended-in.eased > in.step.hold() {
				in.eased, in.step = ended, m.step
			}
		}
	}
	in.open, in.away, in.ruled = in.open+now.open-before.open, in.away+now.away-before.away, max(in.ruled, m.ruled)
	if now.open > before.open {
		in.peak = in.open
	}
	in.tally.raise(m, before.weight)
}

func (in *incident) full(j *judge) bool {
	return len(in.members) >= mostMembers || (j.now-in.founded)/longestHolds > in.step.hold()
}

// takesBack reports whether a new episode of a member belongs here too. Among very many series
// some always have one, so then it takes more than chance.
func (in *incident) takesBack(j *judge, m *member) bool {
	if in.paged == 0 {
		return j.now-m.until <= m.step.hold() && len(in.members) == 1
	}
	if j.now-m.until > m.step.hold() {
		return false
	}
	fleet := m.tags[fleetTag]
	chance := j.byChance(fleet, m.step) * float64(len(in.members)) / j.census.size(fleet)
	return !in.full(j) && (chance < seldom || j.stirred(in, m))
}

func (in *incident) atHeight() bool { return 4*in.open > 3*in.peak }

// resolvesAt is a hold after the recovery began, once all episodes have ended or are near
// normal. Of thousands that recover together, a few are always slow to be sure of it.
func (in *incident) resolvesAt() int64 {
	if in.away > 0 || in.open > 0 && in.atHeight() {
		return math.MaxInt64
	}
	return metric.After(in.eased, in.step.hold())
}

// growthDue is when to tell that the incident has grown or turned. The waits get longer, so that there are few such messages.
func (in *incident) growthDue() int64 {
	if 2*int64(len(in.members)) < 3*in.told.members && !in.turned || in.told.revision >= mostGrowthRevision {
		return math.MaxInt64
	}
	return metric.After(in.told.at, int64(in.step)<<max(in.told.revision-1, 0))
}

func (in *incident) schedule(j *judge) {
	if in.place > 0 && in.due <= j.now {
		return
	}
	if due := min(in.resolvesAt(), in.growthDue()); due < math.MaxInt64 {
		j.alarms.set(&in.alarm, max(due, j.now))
	} else {
		j.alarms.cancel(&in.alarm)
	}
}

func (in *incident) wake(j *judge) {
	severity := j.severity(in.weight(), in.ruled)
	if in.paged == 0 && severity > message.Info {
		if paged, _ := j.related(in.members, in.scope); in.open == 0 || in.ruled <= message.Info && paged != nil { // someone has been paged for this
			severity = message.Info
		} else {
			in.grew = j.now
			j.page(in)
		}
	}
	in.severity = max(in.severity, severity)
	switch {
	case in.resolvesAt() <= j.now:
		in.tell(j, message.StatusResolved)
		j.forget(in)
		return
	case in.severity > in.told.severity || in.growthDue() <= j.now:
		in.tell(j, message.StatusOpen)
	}
	in.schedule(j)
}

func (in *incident) tell(j *judge, status string) {
	in.told, in.turned = told{in.told.revision + 1, j.now, int64(len(in.members)), in.severity}, false
	j.out = append(j.out, j.describe(in, status))
}

func (j *judge) remove(in *incident) {
	j.alarms.cancel(&in.alarm)
	delete(j.incidents, in.serial)
	if in.paged > 0 {
		if j.pages[in.fleet] = slices.DeleteFunc(j.pages[in.fleet], func(other *incident) bool { return other == in }); len(j.pages[in.fleet]) == 0 {
			delete(j.pages, in.fleet)
		}
	}
}

func (j *judge) forget(in *incident) {
	j.remove(in)
	for _, m := range in.members {
		if m.incident, m.left = nil, true; !m.open() && j.members[m.series] == m {
			delete(j.members, m.series)
		}
	}
}
