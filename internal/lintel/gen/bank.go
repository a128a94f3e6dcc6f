package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"

	"lintel/internal/lintel/bank"
	"lintel/internal/lintel/bank/constant"
)

// This file mirrors ../bank/twin.go, operation for operation.

func bankRoutines() {
	routine("transition", transition)
	routine("predict", predict)
	routine("fuse", fuse)
	routine("compare", compare)
	routine("update", update)
	routine("weigh", weigh)
	routine("forget", forget)
	routine("learn", learn)
	routine("exp", func() { lanes("dst").store(exp(atMost(atLeast(lanes("x"), -constant.MaxExp), constant.MaxExp))) })
	routine("log", func() { lanes("dst").store(log(lanes("x"))) })
}

func transition() {
	t := pointer("t")
	x := atMost(mul(scalar("dt"), pointer("s").field("Rate")), constant.MaxDecay)
	e := exp(mul(x, all(-1)))
	ex := mul(e, x)
	t.field("a00").store(add(e, ex))
	t.field("a01").store(ex)
	t.field("a11").store(sub(e, ex))
}

func predict() {
	p, f, s, t := pointer("p"), pointer("f"), pointer("s"), pointer("t")
	next := p.part("next")
	row0 := func(x, y vec) vec { return fma(x, t.field("a00"), mul(y, t.field("a01"))) }
	row1 := func(x, y vec) vec { return fnma(x, t.field("a01"), mul(y, t.field("a11"))) }

	m0, m1 := f.field("M0").loaded(), f.field("M1").loaded()
	m0, m1 = row0(m0, m1), row1(m0, m1)
	next.field("M0").store(m0)
	next.field("M1").store(m1)
	p.field("Mean").store(add(m0, lanes("offset").gathered()))

	d00, d01, d11 := f.field("D00").loaded(), f.field("D01").loaded(), f.field("D11").loaded()
	u0, u1 := row0(d00, d01), row0(d01, d11)
	d11 = row1(row1(d00, d01), row1(d01, d11))
	d00, d01 = row0(u0, u1), row1(u0, u1)

	p00 := atLeast(add(d00, s.field("Variance")), 0)
	variance := add(p00, s.field("Noise"))
	p.field("Unscaled").store(variance)
	p.field("Variance").store(mul(variance, apply(build.VMAXPD, lanes("scale"), scalar("floor"))))
	gain0, gain1 := div(p00, variance), div(d01, variance)
	p.field("gain0").store(gain0)
	p.field("gain1").store(gain1)
	next.field("D00").store(fnma(gain0, p00, d00))
	next.field("D01").store(fnma(gain0, d01, d01))
	next.field("D11").store(fnma(gain1, d01, d11))
}

func fuse() {
	p, weights := pointer("p"), lanes("weights").loaded()
	mean := fold(build.VADDPD, mul(weights, p.field("Mean")))
	r := sub(p.field("Mean"), mean)
	result("mean", mean)
	result("variance", fold(build.VADDPD, mul(weights, fma(r, r, p.field("Variance")))))
}

func compare() {
	p := pointer("p")
	r := sub(scalar("y"), p.field("Mean"))
	p.field("Residual").store(r)
	p.field("Misfit").store(atMost(div(mul(r, r), p.field("Variance")), constant.MaxMisfit))
}

func update() {
	p, f := pointer("p"), pointer("f")
	next, r := p.part("next"), p.field("Residual").loaded()
	f.field("M0").store(sub(fma(r, p.field("gain0"), next.field("M0")), lanes("shift").gathered()))
	f.field("M1").store(fma(r, p.field("gain1"), next.field("M1")))
	for _, name := range []string{"D00", "D01", "D11"} {
		f.field(name).store(next.field(name))
	}
}

func weigh() {
	p := pointer("p")
	misfit := p.field("Misfit").loaded()
	gap := atMost(sub(misfit, fold(build.VMINPD, misfit)), constant.MaxMisfitGap)
	density := div(exp(mul(gap, all(-0.5))), sqrt(p.field("Variance")))
	lanes("dst").store(normalise(mul(density, lanes("prior"))))
}

func forget() {
	power := exp(mul(log(lanes("weights")), scalar("alpha")))
	lanes("dst").store(normalise(add(power, all(constant.WeightFloor))))
}

func learn() {
	p, l := pointer("p"), pointer("l")
	weights, scale, record := lanes("weights"), lanes("scale"), lanes("record")
	floor := l.scalar("Floor")
	best := add(fold(build.VMINPD, record.loaded()), floor)
	penalty := div(l.scalar("RecordWeight"), best)
	u := fma(add(record, floor), penalty, sub(all(1), l.scalar("RecordWeight")))
	u = mul(fma(p.field("Misfit"), all(1./3), all(1)), u)
	u = mul(u, u)
	w := div(mul(mul(weights, weights), l.scalar("Variance")), mul(mul(u, u), p.field("Variance")))

	square := mul(p.field("Residual"), p.field("Residual"))
	approach := func(mean, target, limit vec, rate string) {
		mean.store(fma(sub(apply(build.VMINPD, target, limit), mean), l.scalar(rate), mean))
	}
	approach(record, square, mul(best, l.scalar("RecordClip")), "RecordRate")
	limit := mul(apply(build.VMAXPD, scale, floor), l.scalar("ScaleClip"))
	approach(scale, div(square, p.field("Unscaled")), limit, "ScaleRate")

	w = roughPower(w, mul(l.scalar("Forgetting"), all(0.5)))
	least := l.scalar("LeastWeight")
	share := div(fma(least, all(-bank.Size), all(1)), fold(build.VADDPD, w))
	weights.store(fma(w, share, least))
}

func normalise(w vec) vec { return div(w, fold(build.VADDPD, w)) }

func roughPower(x, power vec) vec {
	x = atLeast(x, constant.MinLog)
	n := sub(or(shiftRight(x, 52), bits(constant.TwoTo52Bits)), all(1<<52+1023))
	m := or(and(x, bits(constant.FractionBits)), bits(constant.OneBits))
	log2 := add(polynomial(m, constant.RoughLog[:]), n)
	rounded := fma(log2, power, all(constant.Round))
	r := fma(log2, power, sub(all(constant.Round), rounded))
	return mul(polynomial(r, constant.RoughExp[:]), shiftLeft(rounded, 52))
}

// exp needs |x| ≤ MaxExp.
func exp(x vec) vec {
	rounded := fma(x, all(math.Log2E), all(constant.Round))
	n := sub(rounded, all(constant.Round))
	r := fma(n, all(-constant.Ln2Low), fma(n, all(-constant.Ln2High), x))
	return mul(polynomial(r, constant.ExpSeries[:]), shiftLeft(rounded, 52))
}

func log(x vec) vec {
	b := addBits(atLeast(x, constant.MinLog), bits(constant.OneBits-constant.RootHalfBits))
	n := sub(or(shiftRight(b, 52), bits(constant.TwoTo52Bits)), all(1<<52+1023))
	m := addBits(and(b, bits(constant.FractionBits)), bits(constant.RootHalfBits))
	s := div(sub(m, all(1)), add(m, all(1)))
	return fma(polynomial(mul(s, s), constant.LogSeries[:]), s, mul(n, all(math.Ln2)))
}
