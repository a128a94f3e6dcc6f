package main

import (
	"math"
	"slices"

	"lintel/internal/lintel"
)

// priorSpread is the standard deviation of the log of each parameter under the fit's prior.
const priorSpread = 0.5

// fitHidaMatern fits a sum of Hida-Matérn-3/2 terms about a mean of 0. Its prior comes from
// the points alone: their strongest waves, with equal shares of the variance and
// lengthscales of half the span. docs/maintainers/paper.md says why a prior is needed.
func fitHidaMatern(points []lintel.Point, terms int) lintel.Candidate {
	span := lintel.Seconds(points[0].Time, points[len(points)-1].Time)
	var start lintel.Candidate
	rest := points
	for range terms {
		term := lintel.Term{Kind: lintel.HidaMatern32, Variance: meanSquare(points) / float64(terms), Lengthscale: span / 2}
		term.Omega, rest = strongestWave(rest, span)
		start.Kernel = append(start.Kernel, term)
	}
	start.NoiseSD = math.Sqrt(meanSquare(rest))
	fit, _ := lintel.Fit(start, priorSpread, 0, points, 1000)
	return fit
}

// strongestWave returns the frequency of the sinusoid that explains most, and the points without it.
func strongestWave(points []lintel.Point, span float64) (omega float64, rest []lintel.Point) {
	rest = points
	// From a quarter of a cycle in the span to a cycle every ten points.
	for cycles := 0.25; cycles <= float64(len(points))/10; cycles += 0.05 {
		trial := 2 * math.Pi * cycles / span
		if without := removeWave(points, trial); meanSquare(without) < meanSquare(rest) {
			omega, rest = trial, without
		}
	}
	return omega, rest
}

// removeWave returns the points less their least-squares sinusoid of frequency omega.
func removeWave(points []lintel.Point, omega float64) []lintel.Point {
	wave := func(p lintel.Point) (sin, cos float64) {
		return math.Sincos(omega * lintel.Seconds(points[0].Time, p.Time))
	}
	var ss, sc, cc, sy, cy float64
	for _, p := range points {
		s, c := wave(p)
		ss, sc, cc, sy, cy = ss+s*s, sc+s*c, cc+c*c, sy+s*p.Value, cy+c*p.Value
	}
	det := ss*cc - sc*sc
	a, b := (sy*cc-cy*sc)/det, (cy*ss-sy*sc)/det
	rest := slices.Clone(points)
	for i, p := range points {
		s, c := wave(p)
		rest[i].Value -= a*s + b*c
	}
	return rest
}

func meanSquare(points []lintel.Point) float64 {
	var sum float64
	for _, p := range points {
		sum += p.Value * p.Value
	}
	return sum / float64(len(points))
}
