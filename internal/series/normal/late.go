package normal

import "math"

// lateness knows whether a counter is sometimes read well after its timestamp. Its rate then
// jumps and dips by the same amount, and nothing has happened.
type lateness struct {
	first float64 // the deviation of the last point, if it may have been the first of such a pair
	seen  bool
}

// excuses takes in a rate's deviation. Once it has seen a pair, it reports what may be the
// first half of one, and what is the second.
func (l *lateness) excuses(deviation float64, o *Outlook) bool {
	first, far := l.first, math.Abs(deviation) > burstZ*o.Noise
	if !far {
		l.first = 0
		return false
	}
	if first == 0 && math.Abs(deviation) < 0.95*o.Expected {
		l.first = deviation
		return l.seen
	}
	if l.first = math.MaxFloat32; math.Abs(first+deviation) < math.Abs(first)/4 { // no later point pairs with that
		l.seen = true
		return true
	}
	return false
}
