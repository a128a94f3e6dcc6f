package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// vec is eight doubles: two YMM registers or two places in memory. Every operation
// works on both halves in turn, so that each fills the other's latency.
type vec [2]operand.Op

func registers() vec { return vec{build.YMM(), build.YMM()} }

func inMemory(m operand.Mem) vec { return vec{m, m.Offset(32)} }

func (v vec) store(src vec) {
	src = src.loaded()
	build.VMOVUPD(src[0], v[0])
	build.VMOVUPD(src[1], v[1])
}

func (v vec) copied() vec {
	dst := registers()
	build.VMOVUPD(v[0], dst[0])
	build.VMOVUPD(v[1], dst[1])
	return dst
}

func (v vec) loaded() vec {
	if operand.IsRegister(v[0]) {
		return v
	}
	return v.copied()
}

// gathered loads v from memory lane by lane. Where Go has just stored the lanes one at a time,
// a wide load would have to wait until all the work before those stores was done.
func (v vec) gathered() vec {
	dst := registers()
	for half, op := range v {
		m := op.(operand.Mem)
		low, high := build.XMM(), build.XMM()
		build.VMOVSD(m, low)
		build.VMOVHPD(m.Offset(8), low, low)
		build.VMOVSD(m.Offset(16), high)
		build.VMOVHPD(m.Offset(24), high, high)
		build.VINSERTF128(operand.U8(1), high, low.AsY(), dst[half])
	}
	return dst
}

var constants = map[uint64]operand.Mem{}

// bits returns a constant with the given bits in every lane.
func bits(b uint64) vec {
	m, ok := constants[b]
	if !ok {
		m = build.GLOBL(fmt.Sprintf("c%016x", b), attr.RODATA|attr.NOPTR)
		for lane := range 4 {
			build.DATA(8*lane, operand.U64(b))
		}
		constants[b] = m
	}
	return vec{m, m}
}

func all(v float64) vec { return bits(math.Float64bits(v)) }

type instruction func(...operand.Op)

// threeOperands adapts the instructions that have no masked form.
func threeOperands(op func(a, b, dst operand.Op)) instruction {
	return func(ops ...operand.Op) { op(ops[0], ops[1], ops[2]) }
}

func apply(op instruction, a, b vec) vec {
	a, dst := a.loaded(), registers()
	op(b[0], a[0], dst[0])
	op(b[1], a[1], dst[1])
	return dst
}

func add(a, b vec) vec     { return apply(build.VADDPD, a, b) }
func sub(a, b vec) vec     { return apply(build.VSUBPD, a, b) }
func mul(a, b vec) vec     { return apply(build.VMULPD, a, b) }
func div(a, b vec) vec     { return apply(build.VDIVPD, a, b) }
func addBits(a, b vec) vec { return apply(build.VPADDQ, a, b) }
func and(a, b vec) vec     { return apply(threeOperands(build.VPAND), a, b) }
func or(a, b vec) vec      { return apply(threeOperands(build.VPOR), a, b) }

func atMost(a vec, limit float64) vec  { return apply(build.VMINPD, a, all(limit)) }
func atLeast(a vec, limit float64) vec { return apply(build.VMAXPD, a, all(limit)) }

func shiftLeft(a vec, n operand.U8) vec  { return apply(build.VPSLLQ, a, vec{n, n}) }
func shiftRight(a vec, n operand.U8) vec { return apply(build.VPSRLQ, a, vec{n, n}) }

func sqrt(a vec) vec {
	dst := registers()
	build.VSQRTPD(a[0], dst[0])
	build.VSQRTPD(a[1], dst[1])
	return dst
}

// fma returns c + a·b, rounded once.
func fma(a, b, c vec) vec { return accumulate(build.VFMADD231PD, a, b, c) }

// fnma returns c − a·b, rounded once.
func fnma(a, b, c vec) vec { return accumulate(build.VFNMADD231PD, a, b, c) }

func accumulate(op instruction, a, b, c vec) vec {
	a, dst := a.loaded(), c.copied()
	op(b[0], a[0], dst[0])
	op(b[1], a[1], dst[1])
	return dst
}

// fold combines all eight lanes with op, and leaves the result in each.
func fold(op instruction, v vec) vec {
	x, swapped := build.YMM(), build.YMM()
	op(v[1], v[0], x)
	build.VPERM2F128(operand.U8(1), x, x, swapped)
	op(swapped, x, x)
	build.VPERMILPD(operand.U8(0b0101), x, swapped)
	op(swapped, x, x)
	return vec{x, x}
}

// polynomial evaluates the even and the odd powers of x apart, which halves the latency.
// There must be an even number of coefficients, lowest first.
func polynomial(x vec, c []float64) vec {
	x2 := mul(x, x)
	n := len(c)
	even, odd := all(c[n-2]), all(c[n-1])
	for i := n - 4; i >= 0; i -= 2 {
		even = fma(x2, even, all(c[i]))
		odd = fma(x2, odd, all(c[i+1]))
	}
	return fma(odd, x, even)
}
