package web

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"lintel/internal/lintel"
	"lintel/internal/message"
	"lintel/internal/metric"
)

const priorMean = 10.0

// exact is Gaussian process regression from the kernel matrix: the distribution of an observation at time `at`.
func exact(t *testing.T, c lintel.Candidate, samples []metric.Sample, at time.Time) (mean, variance float64) {
	n := len(samples)
	cov := func(a, b int64) float64 { return c.Kernel.Cov(math.Abs(float64(a-b)) / 1e9) }
	gram, y, cross := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	for i, s := range samples {
		for j := range i {
			gram.SetSym(i, j, cov(s.Time, samples[j].Time))
		}
		gram.SetSym(i, i, cov(0, 0)+c.NoiseSD*c.NoiseSD)
		y.SetVec(i, s.Value-priorMean)
		cross.SetVec(i, cov(s.Time, at.UnixNano()))
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(gram) {
		t.Fatal("the kernel matrix is not positive definite")
	}
	var weights mat.VecDense
	must(t, cholesky.SolveVecTo(&weights, cross))
	return priorMean + mat.Dot(&weights, y), cov(0, 0) + c.NoiseSD*c.NoiseSD - mat.Dot(&weights, cross)
}

// wave is at irregular times, and calm enough for no point to be rejected.
func wave(n int) (samples []metric.Sample) {
	random, at := rand.New(rand.NewPCG(1, 2)), start
	for range n {
		at = at.Add(time.Duration(1+random.IntN(20_000)) * time.Millisecond)
		value := priorMean + math.Sin(at.Sub(start).Seconds()/90) + 0.2*random.Float64()
		samples = append(samples, metric.Sample{Series: []byte("wave"), Time: at.UnixNano(), Value: value})
	}
	return samples
}

func TestForecastsEqualExactRegression(t *testing.T) {
	samples := wave(60)
	candidates := []lintel.Candidate{
		{NoiseSD: 0.3, Kernel: lintel.Kernel{{Kind: lintel.Matern12, Variance: 1, Lengthscale: 400}}},
		{NoiseSD: 0.2, Kernel: lintel.Kernel{{Kind: lintel.Matern32, Variance: 2, Lengthscale: 150}}},
		{NoiseSD: 0.25, Kernel: lintel.Kernel{{Kind: lintel.Matern52, Variance: 1, Lengthscale: 100}}},
		{NoiseSD: 0.2, Kernel: lintel.Kernel{
			{Kind: lintel.HidaMatern32, Variance: 1, Lengthscale: 5000, Omega: 1.0 / 90}, {Kind: lintel.Matern12, Variance: 0.1, Lengthscale: 30},
		}},
	}
	// Each kernel alone learns point by point. The bank is only primed, which leaves its weights equal.
	for i := range len(candidates) + 1 {
		bank, primed := candidates, len(samples)
		if i < len(candidates) {
			bank, primed = candidates[i:i+1], 1
		}
		file, err := json.Marshal(map[string]any{"candidates": bank, "mean": priorMean, "mean_period": 1000, "primed_with": primed})
		must(t, err)
		path := filepath.Join(t.TempDir(), "model.json")
		must(t, os.WriteFile(path, file, 0o600))
		s := newServer(t, path, nil)
		s.tables[0].Observe(samples)

		for _, horizon := range []time.Duration{time.Millisecond, 100 * time.Second, time.Hour, 200 * 8760 * time.Hour} {
			f := get[forecast](s, "series/forecast", "series", "wave", "horizon", horizon.String(), "steps", "7", "sigmas", "2")
			if len(f.Points) != 7 || f.From.UnixNano() != samples[len(samples)-1].Time || f.Points[6].Time.Sub(f.From) != horizon {
				t.Fatalf("the forecast for %s is %+v", horizon, f)
			}
			for _, p := range f.Points {
				var mean, square float64
				for _, c := range bank {
					m, v := exact(t, c, samples, p.Time)
					mean, square = mean+m/float64(len(bank)), square+(v+m*m)/float64(len(bank))
				}
				stddev := math.Sqrt(square - mean*mean)
				off := max(math.Abs(p.Mean-mean), math.Abs(p.Stddev-stddev), math.Abs(p.Lower-(mean-2*stddev)), math.Abs(p.Upper-(mean+2*stddev)))
				if !(off < 1e-8) {
					t.Errorf("model %d: %+v, want %v ± %v", i, p, mean, stddev)
				}
			}
		}
	}
}

// The default model has no closed form to be held to, but must say now what it will say when the point comes.
func TestTheDefaultModelsForecastIsItsNextPrediction(t *testing.T) {
	s := newServer(t, "auto", nil)
	sample := func(i int) metric.Sample {
		return metric.Sample{Series: []byte("daily"), Time: start.Add(time.Duration(i) * 10 * time.Minute).UnixNano(), Value: 50 + 20*math.Sin(float64(i)*2*math.Pi/144) + float64(i*i%7)/7}
	}
	for i := range 1000 {
		s.tables[0].Observe([]metric.Sample{sample(i)})
	}
	for _, p := range get[forecast](s, "series/forecast", "series", "daily", "horizon", "200y", "steps", "2000").Points {
		if !(p.Lower < p.Mean && p.Mean > 0 && p.Mean < 100) {
			t.Fatalf("far ahead, the forecast is %+v", p)
		}
	}
	want := get[forecast](s, "series/forecast", "series", "daily", "horizon", "10m", "steps", "1").Points[0]
	var got message.Prediction
	must(t, json.Unmarshal(s.tables[0].Observe([]metric.Sample{sample(1000)}).Outputs[0].Value, &got))
	if !got.Time.Equal(want.Time) || got.Mean != want.Mean || got.Stddev != want.Stddev {
		t.Errorf("the prediction is %+v, but the forecast was %+v", got, want)
	}
}
