package forecast

import "math"

const (
	hour = 3600
	day  = 24 * hour
	week = 7 * day

	dailySlot   = 300 // seconds
	dailySlots  = day / dailySlot
	weeklySlots = week / hour
	firstMonday = 4 * day // after 1 January 1970
)

// seasons holds two profiles: the value by time of day, and what that leaves
// unexplained by hour of the week.
type seasons struct {
	inUse  Season
	level  [seasonCount]float64 // the slow mean of the value less each season's profile
	miss   [seasonCount]float64 // the mean absolute error of profile plus level
	square [seasonCount]float64 // the mean squared error, in which a brief daily job shows
	held   float64              // the last daily value, which stands in for a slot not yet known
	visits [2]visit             // to the current daily and weekly slots
	daily  [dailySlots]slot
	weekly [weeklySlots]slot
}

// outlook is what the seasons say of one instant.
type outlook struct {
	daySlot, weekSlot int
	known             bool // the daily slot is
	replaced          bool // by its last visit, so it already holds any shift that the level has followed
	profile           [seasonCount]float64
	season            Season // in use, or none if the slot is not known
	usual             float64
}

// slotWidth returns a width in seconds such that every slot is visited every day.
func slotWidth(step float64) int {
	switch {
	case step > 0.9*hour:
		return hour
	case step > 0.9*1800:
		return 1800
	case step > 0.9*900:
		return 900
	case step > 0.9*600:
		return 600
	}
	return dailySlot
}

func (s *seasons) look(local int64, step float64, o *outlook) {
	early := int64(atMost(step/4, 60)) // a point meant for the start of a slot may be stamped before it
	second := int((local + early - firstMonday) % week)
	if second < 0 {
		second += week
	}
	o.daySlot, o.weekSlot = second%day/dailySlot, second/hour
	if width := slotWidth(step); width > dailySlot {
		o.daySlot -= o.daySlot % (width / dailySlot)
	}
	daily, weekly := s.daily[o.daySlot], s.weekly[o.weekSlot]
	o.known = daily.known()
	o.profile[Daily], o.profile[Weekly] = s.held, s.held
	if o.known {
		o.profile[Daily], o.profile[Weekly] = daily.value(), daily.value()
		o.season = s.inUse
	}
	o.profile[Weekly] += weekly.value()
	o.usual, o.replaced = o.profile[o.season], daily.streak() == replaced
	if !o.replaced {
		o.usual += s.level[o.season]
	}
}

// best returns the simplest season that no other clearly beats.
func (s *seasons) best() Season {
	best := Daily
	if s.beats(Weekly, Daily, weeklyGain) {
		best = Weekly
	}
	// A profile can also gain by chasing a ramp, but then its slots never hold.
	if s.beats(best, NoSeason, dailyGain) && s.visits[0].typical < 1.5*s.miss[NoSeason] {
		return best
	}
	return NoSeason
}

func (s *seasons) beats(a, b Season, gain float64) bool {
	return s.miss[a] < gain*s.miss[b] || s.square[a] < squareGain*gain*s.square[b]
}

// learn takes in the series' nth value y, whose prediction had the given standard deviation.
func (s *seasons) learn(y float64, o *outlook, n, step, stddev float64) {
	s.held = o.profile[Daily]
	s.visits[0].add(s.daily[:], o.daySlot, y, stddev, dailyMemory)
	if o.known {
		s.visits[1].add(s.weekly[:], o.weekSlot, y-s.held, stddev, weeklyMemory)
	}
	perDay := atLeast(day/step, 24)
	levelRate, missRate := rateAt(n, levelMemory*perDay), rateAt(n, 7*perDay)
	if o.replaced {
		levelRate = min(20*levelRate, 0.5)
	}
	limit := 10 * (s.miss[NoSeason] + stddev)
	var miss, square float64 // where the profile is not known, it does as well as no season
	for i := range s.level {
		if i == 0 || o.known {
			residual := y - o.profile[i] - s.level[i]
			miss, square = atMost(math.Abs(residual), limit), atMost(residual*residual, 100*limit*limit)
			s.level[i] += levelRate * math.Copysign(miss, residual)
		}
		s.miss[i] += missRate * (miss - s.miss[i])
		s.square[i] += missRate * (square - s.square[i])
	}
}

// visit gathers the points that fall in one slot, to be learned when the slot is left.
type visit struct {
	slot       int
	sum, count float64
	typical    float64 // the mean distance between a visit and its slot
	done       float64 // visits behind typical
}

func (v *visit) add(slots []slot, at int, y, stddev, memory float64) {
	if at != v.slot && v.count > 0 {
		v.finish(&slots[v.slot], stddev, memory)
	}
	v.slot = at
	v.sum += y
	v.count++
}

// finish learns from the visit. One that is far from the slot's value barely moves it,
// so an incident is not expected back the next day. A streak of them on one side, longer
// than a weekend, replaces it.
func (v *visit) finish(s *slot, stddev, memory float64) {
	mean := v.sum / v.count
	v.sum, v.count = 0, 0
	visits := s.visits()
	if visits == 0 {
		*s = makeSlot(mean, 1, 0)
		return
	}
	v.done = min(v.done+1, 200)
	distance, limit := mean-s.value(), farLimit*v.typical
	if v.done < 10 {
		limit = max(limit, farLimit*stddev)
	}
	v.typical += (min(math.Abs(distance), max(limit, stddev)) - v.typical) / v.done
	streak, before := 0, s.streak()
	if before == replaced {
		before = 0
	}
	if distance > limit {
		streak, distance = max(before, 0)+1, limit
	} else if distance < -limit {
		streak, distance = min(before, 0)-1, -limit
	}
	switch {
	case max(streak, -streak) == longStreak:
		*s = makeSlot(mean, 2, replaced)
	case streak != 0 && visits == 1: // either visit may have been the odd one
		*s = makeSlot(mean, 1, streak)
	default:
		*s = makeSlot(s.value()+distance/min(float64(visits+1), memory), min(visits+1, maxVisits), streak)
	}
}

// slot is a float32 whose six lowest bits are given to a number of visits and a streak:
// how many visits in a row were far above the value, or if negative, far below it.
type slot uint32

const (
	maxVisits  = 7
	longStreak = 3
	replaced   = -4 // in place of a streak, when the last visit ended one
)

func makeSlot(value float64, visits, streak int) slot {
	bits := math.Float32bits(float32(atLeast(atMost(value, 1e38), -1e38)))
	return slot((bits+32)&^63 | uint32(streak&7)<<3 | uint32(visits))
}

func (s slot) value() float64 { return float64(math.Float32frombits(uint32(s) &^ 63)) }
func (s slot) visits() int    { return int(s & 7) }
func (s slot) streak() int    { return int(int32(s) << 26 >> 29) }
func (s slot) known() bool    { return s.visits() >= 2 }
