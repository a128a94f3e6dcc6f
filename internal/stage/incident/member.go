package incident

import (
	"math"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage/episode"
)

// member is the episodes of one series that belong together. It is loose until it joins an
// incident, which it never leaves.
type member struct {
	alarm
	series   string
	tags     tags
	incident *incident // nil while it is loose
	step     pace
	episodes int64
	arrived  int64 // when the judge first heard of it
	started  int64 // when the series first strayed

	// The latest episode.
	opened, since int64
	absent        bool
	end           series.End
	until         int64 // the end of its lease, or when it ended

	course
	habit   habit            // when it arrived
	weight  float64          // towards a page. It never falls
	ruled   message.Severity // by a rule; 0 if it is left to the weight
	left    bool             // its incident has resolved without waiting for it
	lasting bool             // it has been counted as such
	touched bool             // it has had a report at the present moment
}

// oldHistory is how late a report must be for it to raise no severity.
const oldHistory = hour

func (m *member) open() bool { return m.end == series.Open }

func (m *member) loose() bool { return m.incident == nil && !m.left }

func (m *member) holds(r *episode.Report) bool { return m.opened == r.Opened && m.absent == r.Absent }

// continues reports whether a new episode of the series belongs with the member's others.
func (m *member) continues(j *judge, r *episode.Report) bool {
	if in := m.incident; in != nil && in.paged == 0 && !m.open() && m.until == j.now && r.Since != m.since {
		return false // a turn for the worse must be free to join whatever else is happening
	}
	return m.open() || m.until == j.now || m.incident == nil || m.incident.takesBack(j, m)
}

// slight is a size of change that is too small to keep an incident open once the rest is over.
const slight = 0.01

// standing is what a member adds to its incident.
type standing struct {
	open, away int64 // 0 or 1
	weight     float64
}

func (m *member) standing() standing {
	open, matters := m.open() && !m.back, m.size >= slight || m.ruled > message.Info
	return standing{count(open), count(open && !m.calm && matters), m.weight}
}

// begin makes r's episode the latest.
func (m *member) begin(j *judge, r *episode.Report) {
	// One that does not open here was counted before its lease ran out, unless it is older than any that was heard of.
	if first := j.usual.began; r.Opens || m.episodes == 0 && (first == 0 || r.Opened < first) {
		m.episodes++
	}
	m.opened, m.since, m.absent = r.Opened, r.Since, r.Absent
}

// update takes in a report of the latest episode, and says whether the series has turned to the other side.
func (m *member) update(now int64, r *episode.Report) (turned bool) {
	lease := metric.Span(r.At, r.Until)
	if m.end, m.until = r.End, now; m.open() {
		m.until = metric.After(now, lease)
	}
	if step := pace(r.Step); step > 0 {
		if lease > 0 && !r.Absent {
			step = min(step, pace(lease/4)) // the point may have followed a gap
		}
		m.step = min(max(step, fastestPace), slowestPace)
	}
	if !m.open() && !r.Opens {
		return false // its value is the normal one again
	}
	turned = m.follow(r, m.step)
	switch {
	case metric.Span(r.At, now) > oldHistory:
	case r.Severity != 0:
		m.ruled = max(m.ruled, r.Severity)
	case r.Absent:
		m.ruled = max(m.ruled, message.Warning)
	default:
		m.weight = max(m.weight, m.weigh())
	}
	return turned || r.Absent
}

// shown is the series as a message lists it.
func (m *member) shown() message.IncidentSeries {
	s := m.course.shown(m.open() && !m.calm)
	if s.Series = m.series; m.absent {
		s.Direction = "absent"
	}
	return s
}

// schedule sets the alarm for the end of the lease, or of the wait for company.
func (m *member) schedule(j *judge) {
	due := int64(math.MaxInt64)
	if m.open() {
		due = m.until
	}
	if m.loose() {
		due = min(due, m.waitsUntil())
	}
	if due == math.MaxInt64 {
		j.alarms.cancel(&m.alarm)
		return
	}
	j.alarms.set(&m.alarm, due)
}

// waitsUntil is when a loose member has waited long enough to be part of something larger.
func (m *member) waitsUntil() int64 {
	longest := metric.After(m.arrived, 2*m.step.hold())
	if m.open() {
		return longest
	}
	return min(longest, metric.After(m.until, m.step.hold()))
}

func (m *member) wake(j *judge) {
	if m.open() && m.until <= j.now {
		before := m.standing()
		if m.end = series.Silent; m.absent {
			m.end = series.NewNormal
		}
		if m.incident != nil {
			m.incident.note(m, before, m.until)
			m.incident.schedule(j)
		}
	}
	if m.loose() && m.waitsUntil() <= j.now {
		j.settle(m)
	}
	if m.schedule(j); m.left && !m.open() && j.members[m.series] == m {
		delete(j.members, m.series)
	}
}
