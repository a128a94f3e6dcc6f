package bank

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// pupil is everything that Learn reads or writes.
type pupil struct {
	prediction             Prediction
	weights, scale, record Lanes
	lesson                 Lesson
}

func newPupil(draw func() float64) pupil {
	u := pupil{lesson: Lesson{draw(), draw(), 0.02, 0.001, 9, 100, 0.025, 0.95, 1e-4}}
	for k := range Size {
		u.prediction.Mean[k], u.prediction.Variance[k], u.prediction.Unscaled[k] = draw(), draw(), draw()
		u.weights[k], u.scale[k], u.record[k] = float64(k+1)/36, draw(), draw()
	}
	u.prediction.Compare(draw())
	return u
}

func (u *pupil) learn() { u.prediction.Learn(&u.weights, &u.scale, &u.record, &u.lesson) }

func TestLearnFollowsItsFormula(t *testing.T) {
	onBothPaths(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(5, 5))
		for range 200 {
			got := newPupil(func() float64 { return math.Exp(2 * rng.NormFloat64()) })
			want, p, l := got, &got.prediction, got.lesson
			got.learn()

			best := slices.Min(want.record[:]) + l.Floor
			for k := range Size {
				u := (1 + p.Misfit[k]/3) * (1 + l.RecordWeight*((want.record[k]+l.Floor)/best-1))
				want.weights[k] = math.Pow(want.weights[k]/(u*u*math.Sqrt(p.Variance[k])), l.Forgetting)
				square := p.Residual[k] * p.Residual[k]
				want.scale[k] += l.ScaleRate * (min(square/p.Unscaled[k], l.ScaleClip*max(want.scale[k], l.Floor)) - want.scale[k])
				want.record[k] += l.RecordRate * (min(square, l.RecordClip*best) - want.record[k])
			}
			floats.Scale((1-Size*l.LeastWeight)/floats.Sum(want.weights[:]), want.weights[:])
			for k := range Size {
				if !near(got.weights[k], want.weights[k]+l.LeastWeight, 1e-3) || !near(got.scale[k], want.scale[k], 1e-12) || !near(got.record[k], want.record[k], 1e-12) {
					t.Fatalf("lane %d: got %+v, want %+v", k, got, want)
				}
			}
		}
	})
}

func TestLearnGivesTheSameBitsOnEveryMachine(t *testing.T) {
	onBothPaths(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(6, 6))
		digest := fnv.New64a()
		for octaves := 1; octaves < 330; octaves++ {
			u := newPupil(func() float64 { return portable(rng, octaves) })
			u.learn()
			if !near(sum(&u.weights), 1, 1e-15) || slices.Min(u.weights[:]) < u.lesson.LeastWeight {
				t.Fatalf("weights %v", u.weights)
			}
			if err := binary.Write(digest, binary.LittleEndian, &u); err != nil {
				t.Fatal(err)
			}
		}
		if got := digest.Sum64(); got != 0xeb12486edc062338 {
			t.Errorf("the digest is %#x", got)
		}
	})
}
