package alert

import "math"

// spanTurn is the number of points after which a span forgets its older half.
const spanTurn = 20000

// tail knows how large a series' errors get. It keeps the largest of each block of
// points, so that an incident counts once, however large it was.
type tail struct {
	current float64 // the largest error in the open block
	high    float64 // an error that only a few blocks exceed
	peaks   [tailBlocks]float32
}

func (t *tail) add(miss float64) {
	if miss > t.current {
		t.current = miss
	}
}

// closeBlock ends the series' nth block, counted from 1.
func (t *tail) closeBlock(n int64) {
	t.peaks[(n-1)%tailBlocks] = narrow(t.current)
	t.current = 0

	var largest [tailShare*tailBlocks + 2]float32 // in falling order
	blocks, active := float64(min(n, tailBlocks)), 0.0
	keep := int(max(tailShare*blocks, tailSkip)) + 1
	for _, peak := range &t.peaks {
		if peak > 0 {
			active++
		}
		i := keep
		if peak <= largest[i] {
			continue
		}
		for ; i > 0 && largest[i-1] < peak; i-- {
			largest[i] = largest[i-1]
		}
		largest[i] = peak
	}
	// A block in which the value stood still says nothing of how far it moves.
	rank := min(max(tailShare*active, tailSkip), (blocks-1)/2)
	i := int(rank)
	t.high = float64(largest[i]) + (rank-float64(i))*float64(largest[i+1]-largest[i])
}

// narrow converts a size to a finite float32.
func narrow(size float64) float32 { return float32(min(size, math.MaxFloat32)) }

// span is the range that a quantity has covered, in this turn and the one before.
type span struct {
	low, high         float64
	turnLow, turnHigh float64 // in this turn alone
}

func spanOf(x float64) span { return span{x, x, x, x} }

func (s *span) add(x float64) {
	if x < s.turnLow {
		s.turnLow, s.low = x, min(s.low, x)
	}
	if x > s.turnHigh {
		s.turnHigh, s.high = x, max(s.high, x)
	}
}

// turn forgets the turn before this one, and begins another at x.
func (s *span) turn(x float64) { *s = span{s.turnLow, s.turnHigh, x, x} }

func (s *span) holds(x float64) bool { return x >= s.low && x <= s.high }

// excess returns how far x lies outside the span, as a share of its width.
func (s *span) excess(x float64) float64 { return ratio(max(x-s.high, s.low-x), s.high-s.low) }

// ratio is a/b for b ≥ 0, kept finite.
func ratio(a, b float64) float64 { return a / max(b, 1e-100) }
