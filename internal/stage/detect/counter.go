package detect

import "lintel/internal/metric"

// A fall weighs as much as this many rises, so real restarts are forgotten long before they add up to a doubt.
const (
	fallWeight = 8
	doubtful   = 10 * fallWeight
)

// noteFall reports, once, that a series taken for a counter by its name alone falls too often to be one.
// It changes no result: a series' kind is never guessed from its values.
func (e *entry) noteFall(sample *metric.Sample) bool {
	if e.falls >= doubtful || sample.Kind != metric.Unmarked || e.rule.Series.Kind != metric.Unmarked {
		return false
	}
	if at, last := e.Series.Last(); sample.Time > at && sample.Value < last {
		e.falls += fallWeight
	} else if e.falls > 0 {
		e.falls--
	}
	return e.falls >= doubtful
}

// DoubtfulCounterAdvice explains Counts.DoubtfulCounter to a person.
func DoubtfulCounterAdvice(key string) string {
	return "series " + key + " is named like a counter, so its rate is modelled, but it keeps falling; if it is a gauge, give it the rule `kind: gauge`"
}
