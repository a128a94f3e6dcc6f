package alert

const (
	habitEntries = 16
	minutesADay  = 24 * 60
	habitDays    = 3   // a surprise on this many days of the window is a habit
	habitWindow  = 4   // days
	habitSlack   = 20  // minutes either way that count as the same time of day
	habitGrowth  = 1.5 // a surprise this many times larger than before is no habit
)

// habits remembers recent surprises, so that one that comes daily, like a backup, stops
// raising events. The seasons cannot do this for a job that is brief or starts unevenly.
type habits [habitEntries]struct {
	minute uint32 // on the wall clock; it wraps, which differences survive
	size   float32
}

// note records a surprise, and reports whether it is a habit.
func (h *habits) note(local int64, size float64) bool {
	minute := uint32(local / 60)
	var seen [habitWindow + 1]bool
	days := 0
	for _, past := range h {
		ago := minute - past.minute + habitSlack
		day := ago / minutesADay
		if day >= 1 && day <= habitWindow && ago%minutesADay <= 2*habitSlack && habitGrowth*float64(past.size) > size && !seen[day] {
			seen[day] = true
			days++
		}
	}
	if minute-h[0].minute >= habitSlack {
		copy(h[1:], h[:])
		h[0].minute, h[0].size = minute, 0
	}
	h[0].size = max(h[0].size, narrow(size))
	return days >= habitDays
}
