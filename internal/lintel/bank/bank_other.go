//go:build !amd64 || purego

package bank

var vector = false

func transition(t *Transition, s *Shapes, dt float64) { transitionGo(t, s, dt) }

func predict(p *Prediction, f *Filters, s *Shapes, t *Transition, offset, scale *Lanes, floor float64) {
	predictGo(p, f, s, t, offset, scale, floor)
}

func fuse(p *Prediction, weights *Lanes) (mean, variance float64) { return fuseGo(p, weights) }

func compare(p *Prediction, y float64) { compareGo(p, y) }

func update(p *Prediction, f *Filters, shift *Lanes) { updateGo(p, f, shift) }

func weigh(p *Prediction, dst, prior *Lanes) { weighGo(p, dst, prior) }

func forget(dst, weights *Lanes, alpha float64) { forgetGo(dst, weights, alpha) }

func learn(p *Prediction, weights, scale, record *Lanes, l *Lesson) {
	learnGo(p, weights, scale, record, l)
}

func exp(dst, x *Lanes) { expGo(dst, x) }

func log(dst, x *Lanes) { logGo(dst, x) }
