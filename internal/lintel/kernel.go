// Package lintel is the mathematics of the LINTEL algorithm of Waxman and Djurić:
// a bank of state-space Gaussian processes, fused by forgetting weights, that rejects
// outliers and restarts at changepoints. docs/maintainers/algorithm.md maps the symbols.
//
// Times are Unix nanoseconds; steps and lengthscales are seconds.
package lintel

import (
	"fmt"
	"math"
	"slices"

	"lintel/internal/lintel/bank"
	"lintel/internal/lintel/bank/constant"
	"lintel/internal/lintel/block"
)

// Kind is a family of covariance functions. Its values are stored, so they never change.
type Kind uint8

// The kinds of term that a kernel can sum.
const (
	Matern12 Kind = iota + 1
	Matern32
	Matern52
	HidaMatern32 // Matérn-3/2 times cos(ωr)
)

var kindNames = []string{"matern12", "matern32", "matern52", "hida-matern32"}

func (k Kind) known() bool { return k >= Matern12 && k <= HidaMatern32 }

// String returns the kind's name in a model file.
func (k Kind) String() string {
	if !k.known() {
		return fmt.Sprintf("kind %d", uint8(k))
	}
	return kindNames[k-1]
}

// MarshalText implements encoding.TextMarshaler.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *Kind) UnmarshalText(text []byte) error {
	i := slices.Index(kindNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown kernel kind %q: use one of %q", text, kindNames)
	}
	*k = Kind(i + 1)
	return nil
}

// states returns the size of the kind's state, which is how the kinds are numbered.
func (k Kind) states() int { return int(k) }

// Term is one stationary covariance function.
type Term struct {
	Kind        Kind    `json:"kind"`
	Variance    float64 `json:"variance"`
	Lengthscale float64 `json:"lengthscale"`     // seconds
	Omega       float64 `json:"omega,omitempty"` // radians a second; HidaMatern32 only
}

// Kernel is a sum of terms.
type Kernel []Term

// Cov returns the covariance of two points that are r ≥ 0 seconds apart.
func (k Kernel) Cov(r float64) float64 {
	var sum float64
	for _, t := range k {
		x := t.scaled(r)
		c := t.Variance * math.Exp(-x)
		switch t.Kind {
		case Matern12:
		case Matern32:
			c *= 1 + x
		case Matern52:
			c *= 1 + x + x*x/3
		case HidaMatern32:
			c *= (1 + x) * math.Cos(t.Omega*r)
		}
		sum += c
	}
	return sum
}

// variance returns Cov(0).
func (k Kernel) variance() float64 {
	var sum float64
	for _, t := range k {
		sum += t.Variance
	}
	return sum
}

// rate returns λ = √(2ν)/ℓ.
func (t Term) rate() float64 {
	switch t.Kind {
	case Matern12:
		return 1 / t.Lengthscale
	case Matern52:
		return math.Sqrt(5) / t.Lengthscale
	default:
		return math.Sqrt(3) / t.Lengthscale
	}
}

func (t Term) scaled(dt float64) float64 { return min(t.rate()*dt, constant.MaxDecay) }

// transitions sets each term's A = exp(FΔt) in closed form. The state is (f, f′/λ, f″/λ²),
// so every entry has the unit of f and A depends on λΔt alone. The padding is left as it is.
func (k Kernel) transitions(a []block.Matrix, dt float64) {
	var x, decay bank.Lanes // MaxTerms fit
	for i, t := range k {
		x[i] = t.scaled(dt)
		decay[i] = -x[i]
	}
	bank.Exp(&decay, &decay)
	for i, t := range k {
		a, x, e := &a[i], x[i], decay[i]
		p, q, r, h := e*(1+x), e*x, e*(1-x), e*x*x/2
		switch t.Kind {
		case Matern12:
			a[0][0] = e
		case Matern32:
			a[0], a[1] = block.Vector{p, q}, block.Vector{-q, r}
		case Matern52:
			a[0] = block.Vector{p + h, q + 2*h, h}
			a[1] = block.Vector{-h, p - 2*h, q - h}
			a[2] = block.Vector{h - q, 2*h - 3*q, r - q + h}
		case HidaMatern32:
			// Two Matérn-3/2 processes that rotate into each other.
			sin, cos := math.Sincos(t.Omega * dt)
			a[0] = block.Vector{cos * p, cos * q, -sin * p, -sin * q}
			a[1] = block.Vector{cos * -q, cos * r, sin * q, -sin * r}
			a[2] = block.Vector{sin * p, sin * q, cos * p, cos * q}
			a[3] = block.Vector{sin * -q, sin * r, cos * -q, cos * r}
		}
	}
}

// stationary sets ph to P∞h, the prior covariance of each state with f.
func (t Term) stationary(ph *block.Vector) {
	*ph = block.Vector{t.Variance}
	if t.Kind == Matern52 {
		ph[2] = -t.Variance / 3
	}
}
