package lintel

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"lintel/internal/lintel/block"
	"lintel/internal/support/codec"
)

const epoch = int64(1_790_000_000e9)

var testKernels = map[string]Kernel{
	"matern12": {{Matern12, 1.3, 7, 0}},
	"matern32": {{Matern32, 0.8, 5, 0}},
	"matern52": {{Matern52, 2.1, 4, 0}},
	"hida":     {{HidaMatern32, 1.5, 20, 0.7}},
	"sum":      {{Matern52, 1, 9, 0}, {HidaMatern32, 0.5, 30, 0.3}, {Matern12, 0.2, 3, 0}, {Matern32, 0.4, 2, 0}},
}

func modelOf(candidates ...Candidate) Model {
	m := paperSettings
	m.Candidates = candidates
	return m
}

func eightCandidates() Model { return PaperModel(Candidate{testKernels["matern32"], 0.3}) }

// wave returns a noisy sine at irregular times, some of them equal.
func wave(rng *rand.Rand, n int) []Point {
	points := make([]Point, n)
	at := epoch
	for i := range points {
		if rng.IntN(10) > 0 {
			at += int64(rng.ExpFloat64() * 1e9)
		}
		points[i] = Point{at, 10 + math.Sin(Seconds(epoch, at)/5) + 0.3*rng.NormFloat64()}
	}
	return points
}

func gram(c Candidate, points []Point) *mat.SymDense {
	k := mat.NewSymDense(len(points), nil)
	for i, p := range points {
		for j, q := range points[:i] {
			k.SetSym(i, j, c.Kernel.Cov(Seconds(q.Time, p.Time)))
		}
		k.SetSym(i, i, c.Kernel.Cov(0)+c.NoiseSD*c.NoiseSD)
	}
	return k
}

// regress is exact kernel regression (section II of the paper).
func regress(t *testing.T, c Candidate, mean float64, points []Point, at int64) Gaussian {
	t.Helper()
	cross, y := mat.NewVecDense(len(points), nil), mat.NewVecDense(len(points), nil)
	for i, p := range points {
		cross.SetVec(i, c.Kernel.Cov(Seconds(p.Time, at)))
		y.SetVec(i, p.Value-mean)
	}
	var v mat.VecDense
	if err := v.SolveVec(gram(c, points), cross); err != nil {
		t.Fatal(err)
	}
	return Gaussian{mean + mat.Dot(&v, y), c.Kernel.Cov(0) + c.NoiseSD*c.NoiseSD - mat.Dot(&v, cross)}
}

func near(a, b Gaussian, tolerance float64) bool {
	return math.Abs(a.Mean-b.Mean) <= tolerance*(1+math.Abs(b.Mean)) && math.Abs(a.Variance-b.Variance) <= tolerance*(1+b.Variance)
}

func TestKernelValues(t *testing.T) {
	// At r = ℓ, from the textbook formulas.
	for kind, want := range map[Kind]float64{Matern12: 0.36787944117, Matern32: 0.48335772460, Matern52: 0.52399410883} {
		if got := (Kernel{{kind, 2, 3, 0}}).Cov(3); math.Abs(got-2*want) > 1e-10 {
			t.Errorf("%v: got %v, want %v", kind, got, 2*want)
		}
	}
}

func TestFilterEqualsKernelRegressionAtAnyHorizon(t *testing.T) {
	for name, kernel := range testKernels {
		t.Run(name, func(t *testing.T) {
			c := Candidate{kernel, 0.3}
			points := wave(rand.New(rand.NewPCG(1, 2)), 60)
			tracker := NewTracker(modelOf(c), 9.5)
			for i, p := range points {
				tracker.Prime(p)
				for _, horizon := range []int64{0, 1, 3e8, 4e9, 60e9, 1e18} {
					got, ok := tracker.Forecast(p.Time + horizon)
					if want := regress(t, c, 9.5, points[:i+1], p.Time+horizon); !ok || !near(got, want, 1e-10) {
						t.Fatalf("%d ns after point %d: got %v, want %v", horizon, i, got, want)
					}
				}
			}
		})
	}
}

func TestEvidenceEqualsTheJointDensity(t *testing.T) {
	points := wave(rand.New(rand.NewPCG(3, 4)), 80)
	y := make([]float64, len(points))
	for i, p := range points {
		y[i] = p.Value - 10
	}
	for name, kernel := range testKernels {
		c := Candidate{kernel, 0.4}
		joint, ok := distmv.NewNormal(make([]float64, len(y)), gram(c, points), nil)
		if !ok {
			t.Fatalf("%s is not positive definite", name)
		}
		if got, want := LogEvidence(c, 10, points), joint.LogProb(y); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

// Section V-B: moving C must not move the prediction.
func TestMeanUpdateKeepsThePrediction(t *testing.T) {
	for _, m := range [][]float64{{3, 1}, {1, -1}, {0, 0}, {1, -1 + 1e-13}} {
		f := newFilter(Candidate{Kernel{{Matern12, 1, 1, 0}, {Matern12, 1, 9, 0}}, 1})
		f.m[0][0], f.m[1][0] = m[0], m[1]
		f.shift(2)
		want := []float64{m[0] - 1, m[1] - 1}
		if m[0] == 3 {
			want = []float64{1.5, 0.5}
		}
		if !floats.EqualApprox([]float64{f.m[0][0], f.m[1][0]}, want, 1e-12) {
			t.Errorf("from %v: got %v, want %v", m, f.m, want)
		}
	}
}

// Section III-B.
func TestThreeOutliersInARowAreAChangepoint(t *testing.T) {
	tracker := NewTracker(eightCandidates(), 0)
	var got []byte
	for i, y := range []float64{0, 50, 50, 0, 50, 51, 52, 51, 99, 99, 99, 200, 200, 200} {
		step := tracker.Observe(Point{int64(i) * 1e9, y})
		switch {
		case step.Changepoint:
			got = append(got, 'C')
			if step.Since != int64(i-2)*1e9 || math.Abs(tracker.Mean()-y) > 1 {
				t.Errorf("point %d: since %d, mean %v", i, step.Since, tracker.Mean())
			}
		case step.Outlier:
			got = append(got, 'o')
		default:
			got = append(got, '.')
		}
	}
	if want := ".oo.ooC.ooCooC"; string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func randomModel(rng *rand.Rand) Model {
	decades := func(n float64) float64 { return math.Pow(10, n*(2*rng.Float64()-1)) }
	if rng.IntN(3) == 0 {
		return PaperModel(Candidate{Kernel{{Matern32, decades(3), decades(4), 0}}, decades(2)})
	}
	m := Model{Fusion: Fusion(rng.IntN(2)), Forgetting: rng.Float64(), BucketSize: 1 + rng.IntN(5), MeanPeriod: 1 + rng.IntN(60)}
	for range 1 + rng.IntN(4) {
		c := Candidate{NoiseSD: decades(2)}
		for range 1 + rng.IntN(3) {
			term := Term{Kind(1 + rng.IntN(4)), decades(3), decades(4), 0}
			if term.Kind == HidaMatern32 {
				term.Omega = decades(2)
			}
			c.Kernel = append(c.Kernel, term)
		}
		m.Candidates = append(m.Candidates, c)
	}
	return m
}

// roughen adds level shifts, absurd values and long gaps.
func roughen(rng *rand.Rand, points []Point) []Point {
	var level float64
	var delay int64
	for i := range points {
		switch rng.IntN(60) {
		case 0:
			level = 100 * rng.NormFloat64()
		case 1:
			level = []float64{1e200, -math.MaxFloat64, 1e12}[rng.IntN(3)]
		case 2:
			delay += 1e16
		case 3, 4, 5, 6:
			level = 0
		}
		points[i].Time += delay
		points[i].Value += level
	}
	return points
}

// covariance returns P = D + P∞, with the padding given the term's variance.
func covariance(f *filter) *mat.SymDense {
	p := mat.NewSymDense(4*len(f.m), nil)
	for i, t := range f.Kernel {
		prior := block.Matrix{{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}}
		if t.Kind == Matern52 {
			prior[1][1], prior[0][2], prior[2][0] = 1./3, -1./3, -1./3
		}
		for j, d := range f.d[i] {
			for r, row := range d {
				for s, v := range row {
					if j == 0 {
						v += t.Variance * prior[r][s]
					}
					p.SetSym(4*i+r, 4*(i+j)+s, v)
				}
			}
		}
	}
	return p
}

func encode(tracker *Tracker) []byte {
	c := codec.NewWriter(nil)
	tracker.Code(c)
	return c.Bytes()
}

func TestCovariancesStayPositiveAndWeightsSumToOne(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		model := randomModel(rng)
		if err := model.Check(); err != nil {
			t.Fatal(err)
		}
		tracker := NewTracker(model, 10)
		for i, p := range roughen(rng, wave(rng, 300)) {
			forecast, _ := tracker.Forecast(p.Time)
			step := tracker.Observe(p)
			w := tracker.Weights()
			if !step.sound() || step.Gaussian != forecast || !(math.Abs(floats.Sum(w)-1) < 1e-12) || floats.Min(w) < 0 {
				t.Fatalf("seed %d, point %d: %+v after forecast %v, weights %v", seed, i, step, forecast, w)
			}
			for k, f := range filtersOf(t, tracker) {
				if !new(mat.Cholesky).Factorize(covariance(&f)) {
					t.Fatalf("seed %d, point %d: candidate %d's covariance is not positive", seed, i, k)
				}
			}
		}
	}
}

func filtersOf(t *testing.T, tracker *Tracker) []filter {
	t.Helper()
	w := codec.NewWriter(nil)
	tracker.experts.code(w)
	e, r := newEnsemble(tracker.model), codec.NewReader(w.Bytes())
	e.code(r)
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	return e.filters
}

func TestRestoredTrackerGoesOnBitForBit(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 1))
		model := randomModel(rng)
		steady, restored := NewTracker(model, 10), NewTracker(model, 10)
		for i, p := range roughen(rng, wave(rng, 200)) {
			c := codec.NewReader(encode(restored))
			restored = new(Tracker)
			restored.Code(c)
			if err := c.Close(); err != nil {
				t.Fatalf("seed %d, point %d: %v", seed, i, err)
			}
			if steady.Observe(p) != restored.Observe(p) || !bytes.Equal(encode(steady), encode(restored)) {
				t.Fatalf("seed %d: the restored tracker differs at point %d", seed, i)
			}
		}
	}
}

// The paper's conclusion notes that a weight which underflows can never recover.
func TestACandidateRecoversFromZeroWeight(t *testing.T) {
	flat := Kernel{{Matern32, 1e-9, 1, 0}}
	model := modelOf(Candidate{flat, 1e-3}, Candidate{flat, 100})
	model.BucketSize = MaxBucketSize
	tracker := NewTracker(model, 0)
	tracker.Observe(Point{0, 200})
	if w := tracker.Weights(); w[0] > 1e-100 {
		t.Fatalf("the narrow candidate kept a weight of %v", w[0])
	}
	for i := range int64(5) {
		tracker.Observe(Point{(i + 1) * 60e9, 0})
	}
	if w := tracker.Weights(); w[0] < 0.99 {
		t.Errorf("the narrow candidate is back to only %v", w[0])
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	for _, model := range []Model{eightCandidates(), modelOf(Candidate{testKernels["sum"], 0.3})} {
		rng := rand.New(rand.NewPCG(5, 6))
		points := roughen(rng, wave(rng, 1000))
		// The count is of the whole process, where the runtime allocates now and then. Ours is the same in every try.
		allocations := math.Inf(1)
		for range 5 {
			tracker, half := NewTracker(model, 10), 0
			allocations = min(allocations, testing.AllocsPerRun(1, func() {
				for _, p := range points[half*500:][:500] {
					tracker.Observe(p)
				}
				half++
			}))
		}
		if allocations != 0 {
			t.Errorf("%v allocations in 500 points", allocations)
		}
	}
}

func TestLanesEqualTheGeneralEnsemble(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 3))
		model := eightCandidates()
		for _, c := range model.Candidates {
			c.Kernel[0].Lengthscale = math.Exp(3 * rng.NormFloat64())
		}
		fast, general := NewTracker(model, 10), NewTracker(model, 10)
		general.experts = newEnsemble(model)
		if _, ok := fast.experts.(*lanes); !ok {
			t.Fatal("the paper's model does not use the lanes")
		}
		for i, p := range wave(rng, 400) {
			p.Value += float64(i / 100 * 30)
			got, want := fast.Observe(p), general.Observe(p)
			if !near(got.Gaussian, want.Gaussian, 1e-10) || got.Outlier != want.Outlier || got.Changepoint != want.Changepoint ||
				!floats.EqualApprox(fast.Weights(), general.Weights(), 1e-10) {
				t.Fatalf("seed %d, point %d: got %+v, want %+v", seed, i, got, want)
			}
		}
	}
}
