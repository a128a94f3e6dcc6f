package incident

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage/episode"
)

// judge decides which episodes belong together, and how much they matter.
//
// It takes in all the reports of one moment before it decides anything, and then wakes whatever
// was waiting for a later time, in order. So its messages depend on the reports alone, and not
// on when it is told that time has passed.
type judge struct {
	splitBy []string
	now     int64
	serial  int64 // the last one given to a member or an incident
	swept   int64 // when the census last forgot the series that have stopped
	census  census
	usual   usual

	members   map[string]*member // by series
	loose     map[tag]group      // the members that are in no incident yet
	incidents map[int64]*incident
	pages     map[tag][]*incident // those that are worth a page, by fleet tag, in the order in which they became so
	alarms    alarms
	touched   []*member // at the present moment

	out []message.Incident
}

func newJudge(o Options) *judge {
	return &judge{
		splitBy: o.SplitBy,
		census:  census{series: map[tag]*counted{}, counts: map[tag]int{}},
		usual:   usual{rates: map[tag]rate{}},
		members: map[string]*member{}, loose: map[tag]group{}, incidents: map[int64]*incident{}, pages: map[tag][]*incident{},
	}
}

// take takes in a report. The time never goes back, and is after any that advance has been
// given. It is after r.At for a report that has come late.
func (j *judge) take(now int64, r *episode.Report) {
	if now > j.now {
		j.advance(now - 1)
		j.now = now
	}
	if r.Census {
		j.count(r)
		return
	}
	m := j.members[r.Series]
	known := m != nil && m.holds(r)
	switch {
	case known && m.left:
		if m.update(j.now, r); !m.open() || m.calm || m.now < nearShare {
			m.wake(j)
			return
		}
		m = j.arrive(r) // it has relapsed, in an episode that has been counted already
		m.opened = r.Opened
	case r.End != series.Open && !r.Opens && (!known || !m.open()):
		return
	case m == nil || m.left || r.Opens && !m.continues(j, r):
		m, known = j.arrive(r), false
	}
	if r.Opens && (m.open() || m.until < j.now || m.episodes == 0) { // or else the last one has just made way for it
		j.learn(m)
	}
	before := m.standing()
	if !known || r.Opens {
		m.begin(j, r)
	}
	earlier := min(m.at, j.now)
	turned := m.update(j.now, r)
	j.learnLasting(m)
	if m.incident != nil {
		m.incident.note(m, before, earlier)
		m.incident.turned = m.incident.turned || turned && 2*m.weight >= m.incident.tally.most
	}
	if m.schedule(j); !m.touched {
		m.touched, j.touched = true, append(j.touched, m)
	}
}

func count(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// count enters a series in the census.
func (j *judge) count(r *episode.Report) {
	if j.now-j.swept >= day {
		j.swept = j.now
		j.census.expire(j.now)
	}
	if j.census.samples(tag(xxhash.Sum64String(r.Series))) {
		j.census.add(tagsOf(r.Series, j.splitBy), metric.After(j.now, max(metric.Span(r.At, r.Until), leastCensusLease)))
	}
}

// arrive makes a loose member, with no episode yet.
func (j *judge) arrive(r *episode.Report) *member {
	j.count(r)
	j.serial++
	m := &member{series: r.Series, tags: tagsOf(r.Series, j.splitBy), step: defaultPace, arrived: j.now, started: min(r.At, j.now), end: series.Recovered}
	if r.Since > 0 {
		m.started = min(m.started, r.Since)
	}
	if r.Step > 0 {
		m.step = min(max(pace(r.Step), fastestPace), slowestPace)
	}
	m.alarm = alarm{serial: j.serial, owner: m}
	m.habit = j.habitOf(m)
	if old := j.members[m.series]; old != nil {
		j.alarms.cancel(&old.alarm)
	}
	j.members[m.series] = m
	j.loosen(m)
	return m
}

// advance says that all reports up to now are in, apart from any that will come late.
func (j *judge) advance(now int64) {
	if now < j.now {
		return
	}
	if len(j.touched) > 0 {
		j.decide()
	}
	for len(j.alarms) > 0 && j.alarms[0].due <= now {
		a := j.alarms[0]
		j.now = max(j.now, a.due)
		j.alarms.cancel(a)
		a.owner.wake(j)
	}
}

// decide acts on the reports of the present moment.
func (j *judge) decide() {
	touched := j.touched
	j.touched = nil
	slices.SortFunc(touched, bySerial)
	j.place(touched)
	for _, m := range touched {
		if m.touched = false; m.incident != nil {
			j.changed(m.incident)
		}
	}
}

// changed has an incident looked at before time moves on.
func (j *judge) changed(in *incident) { j.alarms.set(&in.alarm, j.now) }

// messages returns what has been decided since it was last called.
func (j *judge) messages() (out []message.Incident) {
	out, j.out = j.out, nil
	return out
}

func (j *judge) open() int { return len(j.incidents) }
