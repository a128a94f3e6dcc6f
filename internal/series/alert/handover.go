package alert

// OpenEpisode returns the identity and the standing of the open episode, if there is one.
func (d *Detector) OpenEpisode() (_ Episode, open bool) {
	e := &d.departure
	return Episode{Opened: e.opened, Since: e.since, Up: e.up, Evidence: e.evidence, Score: score(e.evidence), Until: e.until}, e.reported > 0
}

// Continue makes d's open episode the one that old has reported. Both must have one.
func (d *Detector) Continue(old *Detector) {
	e, known := &d.departure, &old.departure
	e.opened, e.since, e.until, e.reported = known.opened, known.since, known.until, known.reported
	e.evidence, e.shifted = max(e.evidence, known.evidence), e.shifted || known.shifted
}

// Unreport treats the open episode as one that nobody has heard of. If the series stays away, a later point raises its event.
func (d *Detector) Unreport() { d.departure.reported = 0 }
