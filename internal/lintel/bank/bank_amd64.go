//go:build !purego

package bank

import "golang.org/x/sys/cpu"

// vector says whether the assembly runs. When it is false, each routine jumps to its
// twin, the same routine in Go. Linters cannot see those jumps.
var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// Linters cannot see those jumps.
var _ = []any{transitionGo, predictGo, fuseGo, compareGo, updateGo, weighGo, forgetGo, learnGo, expGo, logGo}

//go:noescape
func transition(t *Transition, s *Shapes, dt float64)

//go:noescape
func predict(p *Prediction, f *Filters, s *Shapes, t *Transition, offset, scale *Lanes, floor float64)

//go:noescape
func fuse(p *Prediction, weights *Lanes) (mean, variance float64)

//go:noescape
func compare(p *Prediction, y float64)

//go:noescape
func update(p *Prediction, f *Filters, shift *Lanes)

//go:noescape
func weigh(p *Prediction, dst, prior *Lanes)

//go:noescape
func forget(dst, weights *Lanes, alpha float64)

//go:noescape
func learn(p *Prediction, weights, scale, record *Lanes, l *Lesson)

//go:noescape
func exp(dst, x *Lanes)

//go:noescape
func log(dst, x *Lanes)
