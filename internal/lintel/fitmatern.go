package lintel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"lintel/internal/lintel/bank"
)

// FitMatern32 returns the Matérn-3/2 candidate of greatest evidence for one or more
// clamped points about the given mean. The result is always valid.
//
// It is Fit made cheap enough to run on every series. The best overall scale has a
// closed form, which leaves two parameters, and the bank tries eight settings of them in
// one pass over the points: first a grid, then the stencils for Newton's method.
func FitMatern32(mean float64, points []Point) Candidate {
	s := newSearch(mean, points)
	if s.unit == 0 {
		// The evidence of constant points grows without limit as the band narrows.
		sd := max(1e-6*math.Abs(mean), 1e-9)
		return Candidate{Kernel{{Kind: Matern32, Variance: sd * sd, Lengthscale: s.step}}, sd}
	}
	s.grid()
	s.descend()
	// The floors keep the band wider than the values' own rounding.
	noise := max(s.best.scale*s.unit*s.unit, 1e-28*mean*mean, 1e-80)
	ratio, length := shape(s.best.x, s.best.y)
	return Candidate{Kernel{{Kind: Matern32, Variance: noise * ratio, Lengthscale: s.step * length}}, math.Sqrt(noise)}
}

// axis maps every real number into a parameter's range, evenly in its logarithm near the middle.
type axis struct{ lo, hi float64 }

var (
	roughnessAxis = axis{math.Log(1e-12), math.Log(1e9)}
	lengthAxis    = axis{math.Log(0.1), math.Log(1e4)} // in typical steps
)

// shape returns the process variance, over the noise variance, and the lengthscale in steps.
// The points say much about variance/ℓ³, the roughness, and little about either alone.
// Taking roughness as the first coordinate lays that ridge of the evidence along an axis.
func shape(x, y float64) (ratio, length float64) {
	length = lengthAxis.value(y)
	return min(roughnessAxis.value(x)*(1+length*length*length/8), 1e9), length
}

func (a axis) value(x float64) float64 { return math.Exp(a.lo + (a.hi-a.lo)*(1+math.Tanh(x))/2) }

func (a axis) position(v float64) float64 { return math.Atanh(2*(math.Log(v)-a.lo)/(a.hi-a.lo) - 1) }

// search looks for the position (x, y), on roughnessAxis and lengthAxis, of least cost.
type search struct {
	steps  []float64 // seconds before each point
	values []float64 // less the mean, and divided by unit
	unit   float64   // the largest distance from the mean
	step   float64   // the median of the steps that are not 0
	best   struct{ x, y, cost, scale float64 }
}

func newSearch(mean float64, points []Point) *search {
	s := &search{steps: make([]float64, len(points)), values: make([]float64, len(points)), step: 1}
	s.best.cost = math.Inf(1)
	for i, p := range points {
		s.steps[i] = Seconds(points[max(i-1, 0)].Time, p.Time)
		s.unit = max(s.unit, math.Abs(p.Value-mean))
	}
	for i, p := range points {
		s.values[i] = (p.Value - mean) / s.unit
	}
	if moves := slices.DeleteFunc(slices.Clone(s.steps), func(dt float64) bool { return dt == 0 }); len(moves) > 0 {
		slices.Sort(moves)
		s.step = moves[len(moves)/2]
	}
	return s
}

// costs returns, for eight positions, the negative log evidence at the best scale, less a constant.
func (s *search) costs(x, y bank.Lanes) (costs bank.Lanes) {
	shapes := bank.Shapes{Noise: bank.All(1)}
	for k := range bank.Size {
		ratio, length := shape(x[k], y[k])
		shapes.Variance[k], shapes.Rate[k] = ratio, math.Sqrt(3)/(s.step*length)
	}
	misfit, logVariance := bank.Evidence(&shapes, s.steps, s.values)
	n := float64(len(s.values))
	for k := range costs {
		scale := misfit[k] / n
		costs[k] = (n*math.Log(scale) + logVariance[k]) / 2
		if costs[k] < s.best.cost {
			s.best.x, s.best.y, s.best.cost, s.best.scale = x[k], y[k], costs[k], scale
		}
	}
	return costs
}

// grid finds a starting point near the best optimum, since the evidence often has several.
func (s *search) grid() {
	x := bank.Lanes{1e-6, 5e-5, 1e-3, 0.015, 0.15, 1.5, 15, 300}
	for k := range x {
		x[k] = roughnessAxis.position(x[k])
	}
	for _, length := range []float64{0.8, 2, 5, 12, 30, 100} {
		s.costs(x, bank.All(lengthAxis.position(length)))
	}
}

// descend runs Newton's method from the best position so far. It drives gonum's
// line search itself, because optimize.Minimize's goroutines would cost more than the fit.
func (s *search) descend() {
	const maxPasses, enough = 12, 0.01
	at := &optimize.Location{X: []float64{s.best.x, s.best.y}, Gradient: make([]float64, 2), Hessian: mat.NewSymDense(2, nil)}
	s.measure(at)
	measured, reached := [2]float64(at.X), at.F
	method := optimize.LinesearchMethod{NextDirectioner: &optimize.Newton{}, Linesearcher: &optimize.Backtracking{}}
	op, err := method.Init(at)
	// An error means that no step goes further down.
	for passes := 1; err == nil; op, err = method.Iterate(at) {
		switch {
		case op == optimize.MajorIteration && reached-at.F < enough:
			return
		case op == optimize.MajorIteration:
			reached = at.F
		case measured == [2]float64(at.X):
		case passes == maxPasses:
			return
		default:
			s.measure(at)
			measured = [2]float64(at.X)
			passes++
		}
	}
}

// measure fills in the cost at a location, and its derivatives by central differences.
func (s *search) measure(at *optimize.Location) {
	const h = 1e-3
	x, y := at.X[0], at.X[1]
	f := s.costs(bank.Lanes{x, x + h, x - h, x, x, x + h, x - h, x}, bank.Lanes{y, y, y, y + h, y - h, y + h, y - h, y})
	at.F = f[0]
	at.Gradient[0], at.Gradient[1] = (f[1]-f[2])/(2*h), (f[3]-f[4])/(2*h)
	xx, yy := (f[1]+f[2]-2*f[0])/(h*h), (f[3]+f[4]-2*f[0])/(h*h)
	xy := ((f[5]+f[6]-2*f[0])/(h*h) - xx - yy) / 2
	// Where the cost is flat or concave, Newton's step would leap to the end of an axis.
	least := (xx+yy)/2 - math.Hypot((xx-yy)/2, xy)
	damping := max(0, 2*math.Hypot(at.Gradient[0], at.Gradient[1])-least)
	at.Hessian.SetSym(0, 0, xx+damping)
	at.Hessian.SetSym(1, 1, yy+damping)
	at.Hessian.SetSym(0, 1, xy)
}
