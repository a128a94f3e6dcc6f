package incident

import (
	"math"

	"lintel/internal/message"
)

var (
	// A change of this share of a series' level counts for nothing, and one of fullSize in full.
	trifle, fullSize = 0.001, 0.5
	// A series that has lately had this many episodes counts for half.
	halvingHabit         = 4.0
	power                = 0.5
	pageBase, pageGrowth = 1.2, 0.25
	criticalFactor       = 4.0
)

const mostEvidence = 1e6

// relativeSize is from 0 for a trifle to 1, evenly in the logarithm of the change.
func relativeSize(value, expected float64) float64 {
	if value == expected {
		return 0
	}
	level := max(math.Abs(value), math.Abs(expected))
	change := math.Abs(value/level - expected/level)
	return min(max(math.Log(change/trifle)/math.Log(fullSize/trifle), 0), 1)
}

// weigh returns what the series adds to the case for a page.
func (m *member) weigh() float64 {
	return math.Pow(m.earlier+m.evidence, power) * m.size / (1 + m.habit/halvingHabit)
}

// pageWeight is the weight that is worth a page. The more series, the further chance takes the oddest of them.
func (j *judge) pageWeight() float64 { return pageBase + pageGrowth*math.Log(j.census.total()) }

// severity judges a weight. A rule has the last word on its own series, which have no weight.
func (j *judge) severity(weight float64, ruled message.Severity) message.Severity {
	switch page := j.pageWeight(); {
	case weight >= criticalFactor*page:
		return message.Critical
	case weight >= page:
		return max(ruled, message.Warning)
	}
	return max(ruled, message.Info)
}
