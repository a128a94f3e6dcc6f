package incident

import (
	"math"

	"lintel/internal/message"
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
	until         int64   // the end of its lease, or when it ended
	evidence      float64 // as last reported

	onset   float64          // the most evidence that an episode has opened with
	earlier float64          // the evidence of the episodes before
	habit   habit            // when it arrived
	size    float64          // see relativeChange
	weight  float64          // towards a page. It never falls
	ruled   message.Severity // by a rule; 0 if it is left to the weight
	worst   message.IncidentSeries
	calm    bool // at its last report it was near normal, although the episode was open
	left    bool // its incident has resolved without waiting for it
	lasting bool // it has been counted as such
	touched bool // it has had a report at the present moment
}

// oldHistory is how late a report must be for it to raise no severity.
const oldHistory = hour

// nearShare is the most that a series may be off and count as nearly back. After a large spike, even zero is near by distance alone.
const nearShare = 0.25

func (m *member) open() bool { return m.end == series.Open }

func (m *member) loose() bool { return m.incident == nil && !m.left }

func (m *member) holds(r *episode.Report) bool { return m.opened == r.Opened && m.absent == r.Absent }

// continues reports whether a new episode of the series belongs with the member's others.
func (m *member) continues(j *judge) bool {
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
	matters := m.size >= slight || m.ruled > message.Info
	return standing{count(m.open()), count(m.open() && !m.calm && matters), m.weight}
}

// begin makes r's episode the latest.
func (m *member) begin(r *episode.Report) {
	if r.Opens || m.episodes == 0 { // or else it was counted before its lease ran out
		m.episodes++
		if r.Since != m.since { // or else the evidence carries on
			m.earlier += m.evidence
		}
	}
	if r.Since != m.since || m.onset == 0 {
		m.onset = max(m.onset, min(r.Evidence, mostEvidence), 0.1)
	}
	m.opened, m.since, m.absent = r.Opened, r.Since, r.Absent
}

// update takes in a report of the latest episode.
func (m *member) update(now int64, r *episode.Report) {
	lease := span(r.At, r.Until)
	if m.end, m.until = r.End, now; m.open() {
		m.until = after(now, lease)
	}
	if step := pace(r.Step); step > 0 {
		if lease > 0 && !r.Absent {
			step = min(step, pace(lease/4)) // the point may have followed a gap
		}
		m.step = min(max(step, fastestPace), slowestPace)
	}
	before := m.evidence
	m.evidence = min(max(r.Evidence, 0), mostEvidence)
	if !m.open() && !r.Opens {
		if m.weight > 0 && span(r.At, now) <= oldHistory {
			m.weight = max(m.weight, m.weigh())
		}
		return // its value is the normal one again
	}
	if m.worst.Direction == "" || r.Absent || math.Abs(r.Value-r.Expected) > math.Abs(m.worst.Value-m.worst.Expected) {
		m.worst.Direction, m.worst.Value, m.worst.Expected = direction(r), r.Value, r.Expected
	}
	near := math.Abs(r.Value-r.Expected) < math.Abs(m.worst.Value-m.worst.Expected)/4 && relativeChange(r.Value, r.Expected) < nearShare
	blip := m.calm && !r.Opens && m.evidence-before < 3*m.onset
	m.calm = !r.Absent && (near || blip)
	m.worst.Score = max(m.worst.Score, min(r.Score, 1))
	if span(r.At, now) > oldHistory {
		return
	}
	switch {
	case r.Severity != 0:
		m.ruled = max(m.ruled, r.Severity)
	case r.Absent:
		m.ruled = max(m.ruled, message.Warning)
	default:
		m.size = max(m.size, relativeChange(r.Value, r.Expected))
		m.weight = max(m.weight, m.weigh())
	}
}

func direction(r *episode.Report) string {
	switch {
	case r.Absent:
		return "absent"
	case r.Up:
		return "up"
	}
	return "down"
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
	longest := after(m.arrived, 2*m.step.hold())
	if m.open() {
		return longest
	}
	return min(longest, after(m.until, m.step.hold()))
}

func (m *member) wake(j *judge) {
	if m.open() && m.until <= j.now {
		before := m.standing()
		if m.end = series.Silent; m.absent {
			m.end = series.NewNormal
		}
		if m.incident != nil {
			m.incident.note(m, before)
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
