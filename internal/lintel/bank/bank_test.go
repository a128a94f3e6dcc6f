package bank

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
)

var hasVector = vector

// paths names the values that vector can have on this machine.
func paths() map[string]bool {
	if hasVector {
		return map[string]bool{"twin": false, "vector": true}
	}
	return map[string]bool{"twin": false}
}

func use(tb testing.TB, path bool) {
	vector = path
	tb.Cleanup(func() { vector = hasVector })
}

func onBothPaths(t *testing.T, test func(t *testing.T)) {
	for name, path := range paths() {
		t.Run(name, func(t *testing.T) {
			use(t, path)
			test(t)
		})
	}
}

func random(rng *rand.Rand, decades float64) (x Lanes) {
	for k := range x {
		x[k] = math.Pow(10, decades*(2*rng.Float64()-1))
	}
	return x
}

// portable returns a number within the given octaves of 1 that, unlike a power, is the same on every machine.
func portable(rng *rand.Rand, octaves int) float64 {
	return math.Ldexp(float64(1+rng.IntN(1<<20)), rng.IntN(2*octaves)-octaves-20)
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func TestExpAndLog(t *testing.T) {
	onBothPaths(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 1))
		for i := range 5000 {
			x := random(rng, []float64{1e-9, 0.5, 10, 299}[i%4])
			var logs, exps Lanes
			Log(&logs, &x)
			Exp(&exps, &logs)
			for k := range x {
				if !near(logs[k], math.Log(x[k]), 1e-15) || !near(exps[k], math.Exp(logs[k]), 1e-15) {
					t.Fatalf("log %v = %v, and exp of that = %v", x[k], logs[k], exps[k])
				}
			}
		}
		var got Lanes
		Exp(&got, &Lanes{0, -1e9, math.Inf(1)})
		if got[0] != 1 || !near(got[1], math.Exp(-700), 1e-15) || !near(got[2], math.Exp(700), 1e-15) {
			t.Errorf("exp at its limits: %v", got)
		}
		Log(&got, &Lanes{1, 0, 5e-324})
		if got[0] != 0 || !near(got[1], math.Log(1e-300), 1e-15) || got[2] != got[1] {
			t.Errorf("log at its limits: %v", got)
		}
	})
}

// machine is everything that a step reads or writes.
type machine struct {
	shapes         Shapes
	transition     Transition
	filters        Filters
	prediction     Prediction
	offset, scale  Lanes
	weights        Lanes
	mean, variance float64
}

func newMachine(rng *rand.Rand, decades float64) machine {
	m := machine{offset: random(rng, 1), scale: random(rng, decades), weights: All(1. / Size)}
	m.shapes = Shapes{random(rng, decades), random(rng, decades), random(rng, decades)}
	m.transition.Set(&m.shapes, 1)
	return m
}

func (m *machine) step(y float64) {
	p := &m.prediction
	p.Predict(&m.filters, &m.shapes, &m.transition, &m.offset, &m.scale, 0)
	m.mean, m.variance = p.Fuse(&m.weights)
	p.Compare(y)
	p.Weigh(&m.weights, &m.weights)
	p.Update(&m.filters, &Lanes{})
	Forget(&m.weights, &m.weights, 0.9)
}

func TestFloorAndShift(t *testing.T) {
	onBothPaths(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(7, 7))
		got, shift := newMachine(rng, 1), random(rng, 1)
		want := got
		for k := range Size {
			want.scale[k] = max(want.scale[k], 1)
		}
		want.step(3)
		for k := range Size {
			want.filters.M0[k] -= shift[k]
		}
		p := &got.prediction
		p.Predict(&got.filters, &got.shapes, &got.transition, &got.offset, &got.scale, 1)
		p.Compare(3)
		if p.Update(&got.filters, &shift); *p != want.prediction || got.filters != want.filters {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}

// The textbook filter works on (f, f′) and P, with the scale inside its variances.
func TestStepEqualsTheTextbook(t *testing.T) {
	onBothPaths(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(2, 2))
		m := newMachine(rng, 1)
		var filters [Size]textbook
		for k := range filters {
			filters[k] = newTextbook(m.shapes.Rate[k], m.shapes.Variance[k]*m.scale[k], m.shapes.Noise[k]*m.scale[k])
		}
		for i := range 300 {
			dt, y, prior := float64(i%3)*rng.Float64(), 3+rng.NormFloat64(), m.weights
			m.transition.Set(&m.shapes, dt)
			m.step(y)

			var mean, square, evidence, total float64
			var w Lanes
			for k := range filters {
				mu, v := filters[k].step(dt, y-m.offset[k])
				mu += m.offset[k]
				mean += prior[k] * mu
				square += prior[k] * (v + mu*mu)
				w[k] = prior[k] * math.Exp(-(y-mu)*(y-mu)/v/2) / math.Sqrt(v)
				evidence += w[k]
			}
			for k := range w {
				w[k] = math.Pow(w[k]/evidence, 0.9) + 1e-10
				total += w[k]
			}
			ok := near(m.mean, mean, 1e-9) && near(m.variance, square-mean*mean, 1e-9)
			for k := range w {
				ok = ok && near(m.weights[k], w[k]/total, 1e-9)
			}
			if !ok {
				t.Fatalf("point %d: got %v, %v, %v; want %v, %v, %v", i, m.mean, m.variance, m.weights, mean, square-mean*mean, w)
			}
		}
	})
}

type textbook struct {
	rate, noise float64
	m           *mat.VecDense
	p, prior    *mat.Dense
}

func newTextbook(rate, variance, noise float64) textbook {
	prior := mat.NewDense(2, 2, []float64{variance, 0, 0, rate * rate * variance})
	return textbook{rate, noise, mat.NewVecDense(2, nil), mat.DenseCopyOf(prior), prior}
}

func (f *textbook) step(dt, y float64) (mean, variance float64) {
	var a, kept, learned mat.Dense
	a.Exp(mat.NewDense(2, 2, []float64{0, dt, -f.rate * f.rate * dt, -2 * f.rate * dt}))
	f.m.MulVec(&a, mat.VecDenseCopyOf(f.m))
	kept.Product(&a, f.prior, a.T())
	f.p.Product(&a, mat.DenseCopyOf(f.p), a.T())
	f.p.Add(f.p, f.prior)
	f.p.Sub(f.p, &kept)
	mean, variance = f.m.AtVec(0), f.p.At(0, 0)+f.noise
	f.m.AddScaledVec(f.m, (y-mean)/variance, f.p.ColView(0))
	learned.Outer(1/variance, f.p.ColView(0), f.p.ColView(0))
	f.p.Sub(f.p, &learned)
	return mean, variance
}

// The digest was taken from the twin. It holds the assembly, and the twin as any
// compiler builds it for any processor, to the same bits.
func TestEveryMachineGivesTheSameBits(t *testing.T) {
	onBothPaths(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 3))
		draw := func(octaves int) float64 { return portable(rng, octaves) }
		digest := fnv.New64a()
		for range 100 {
			m := machine{weights: All(1. / Size)}
			for k := range Size {
				m.shapes.Rate[k], m.shapes.Variance[k], m.shapes.Noise[k] = draw(10), draw(10), draw(10)
				m.offset[k], m.scale[k] = draw(3), draw(100)
			}
			for i := range 50 {
				m.transition.Set(&m.shapes, float64(i%5)*draw(20))
				m.step(draw(1+i*i/8) * float64(1-i%3))
				if !(m.variance > 0 && near(sum(&m.weights), 1, 1e-15)) {
					t.Fatalf("variance %v, weights %v", m.variance, m.weights)
				}
				if err := binary.Write(digest, binary.LittleEndian, &m); err != nil {
					t.Fatal(err)
				}
			}
		}
		if got := digest.Sum64(); got != 0xff8440e694ef43ee {
			t.Errorf("the digest is %#x", got)
		}
	})
}

// BenchmarkStep is an accepted point through all eight filters and their weights. The paths
// take turns, and each counts with its best turn, so a busy machine does not skew the ratio.
func BenchmarkStep(b *testing.B) {
	rng := rand.New(rand.NewPCG(4, 4))
	m := newMachine(rng, 1)
	var values [256]float64
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	best := map[string]float64{"twin": math.Inf(1), "vector": math.Inf(1)}
	available := paths()
	use(b, vector)
	b.ReportAllocs()
	for b.Loop() {
		for name, path := range available {
			vector = path
			began := time.Now()
			for _, y := range values {
				m.step(y)
			}
			best[name] = min(best[name], float64(time.Since(began))/float64(len(values)))
		}
	}
	b.ReportMetric(0, "ns/op")
	for name := range available {
		b.ReportMetric(best[name], name+"-ns/point")
	}
	if hasVector {
		b.ReportMetric(best["twin"]/best["vector"], "twin/vector")
	}
}
