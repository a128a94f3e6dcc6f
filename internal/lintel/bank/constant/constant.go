// Package constant holds the numbers that the bank's Go code and its assembly generator share.
package constant

import "math"

// Limits that keep the arithmetic clear of overflow and of slow subnormal numbers.
const (
	MaxDecay     = 100    // of λΔt
	MaxMisfit    = 1e305  // of z²
	MaxMisfitGap = 800    // of z² above the best lane's
	MaxExp       = 700    // of the argument of exp, either way
	MinLog       = 1e-300 // of the argument of log
)

// WeightFloor is added to every forgotten weight.
const WeightFloor = 1e-10

// For exp x = 2ⁿ exp r, where n is x/ln 2 rounded and r is what remains.
const (
	// Round, added to a small number, leaves the nearest integer plus the exponent's bias in the low bits.
	Round   = 3<<51 + 1023
	Ln2High = 0x1.62e42fefa39efp-1
	Ln2Low  = math.Ln2 - Ln2High
)

// ExpSeries is Taylor's series of exp r, exact to rounding for |r| ≤ (ln 2)/2.
var ExpSeries = [...]float64{
	1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
	1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800,
}

// For log x = n ln 2 + log m, where m lies between √½ and √2. These are bits of doubles.
const (
	RootHalfBits = 0x3fe6a09e667f3bcd
	OneBits      = 0x3ff0000000000000
	FractionBits = 1<<52 - 1
	TwoTo52Bits  = 0x4330000000000000
)

// LogSeries is (log m)/s in powers of s², where s = (m − 1)/(m + 1).
var LogSeries = [...]float64{2, 2. / 3, 2. / 5, 2. / 7, 2. / 9, 2. / 11, 2. / 13, 2. / 15, 2. / 17, 2. / 19}

// Cubics through Chebyshev nodes, for a rough power: of log₂ m from 1 to 2, within 0.001, and
// of 2ʳ from −½ to ½, within 0.0002.
var (
	RoughLog = [...]float64{-2.136232, 3.011162, -1.026805, 0.1527}
	RoughExp = [...]float64{0.999925, 0.693137, 0.242639, 0.055838}
)
