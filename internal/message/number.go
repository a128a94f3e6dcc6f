package message

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"
)

// appendNumber writes a finite number with the fewest digits that read back exactly.
//
// The text is strconv's. Three numbers a prediction make that the dearest part of the
// output, so the sizes that metrics have take a way to it that costs half as much.
func appendNumber(dst []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	case size < 1e15 && math.Float64bits(v)&fractionMask != 0:
		if v < 0 {
			dst = append(dst, '-')
		}
		digits, decimals := shortest(size)
		return appendDecimal(dst, uint64(int64(size)), digits, decimals)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}

const (
	fractionBits = 52
	fractionMask = 1<<fractionBits - 1
	exponentBias = 1023
)

var powersOf5 = func() (powers [23]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 5 * powers[i-1]
	}
	return powers
}()

// shortest returns the shortest decimal that reads back as v, as digits/10^decimals, where
// digits may end in zeros. v lies from 1e-6 to 1e15 and is no power of two, so the numbers
// that read back as v fill an interval that has v in the middle.
//
// With v = m/2^e, decimals is chosen to make that interval from 1 to 10 units of the last
// digit wide. If it holds a multiple of ten, that is the only one and the shortest. If not,
// the nearest integer is. In this range 128 bits make all the arithmetic exact.
func shortest(v float64) (digits uint64, decimals int) {
	raw := math.Float64bits(v)
	m, e := raw&fractionMask|1<<fractionBits, exponentBias+fractionBits-int(raw>>fractionBits)
	decimals = e*78913>>18 + 1 // ⌈e·log₁₀2⌉

	// v·10^decimals is m·5^decimals/2^shift. Distances are counted in 1/2^shift.
	shift := uint(e-decimals) & 63
	width, one := powersOf5[decimals], uint64(1)<<shift
	high, low := bits.Mul64(m, width)
	whole, fraction := high<<(-shift&63)|low>>shift, low&(one-1)

	digits = whole + (fraction+one/2-1+whole&1)>>shift // a tie goes to the even side
	ten := (whole + 5) / 10 * 10
	if distance := int64((whole-ten)<<shift + fraction); 2*max(distance, -distance) < int64(width) {
		digits = ten
	}
	return digits, decimals
}

// zeros turns eight digits into their text.
const zeros = 0x3030303030303030

// appendDecimal writes digits/10^decimals, with no zero to spare, for digits from 1e15 to 1e17.
// Whole is the part before the point.
func appendDecimal(dst []byte, whole, digits uint64, decimals int) []byte {
	digits += 9 * whole * powersOf5[decimals] << (decimals & 63) // puts a zero where the point will be
	first, middle, last := digits/1e16, eightDigits(digits/1e8%1e8), eightDigits(digits%1e8)
	end := max(17+int(first+118)>>7, decimals+2) // one more if first has two digits, and room for "0."
	point := end - decimals - 1

	dst = slices.Grow(dst, 24)
	text := dst[len(dst) : len(dst)+24]
	binary.LittleEndian.PutUint64(text, zeros)
	text[max(end-18, 0)], text[end-17] = '0'+byte(first/10), '0'+byte(first%10)
	binary.LittleEndian.PutUint64(text[end-16:], middle|zeros)
	binary.LittleEndian.PutUint64(text[end-8:], last|zeros)
	text[point] = '.'

	if end -= bits.LeadingZeros64(last) / 8; last == 0 {
		end -= bits.LeadingZeros64(middle) / 8
	}
	if end <= point+1 {
		end = point
	}
	return dst[:len(dst)+end]
}

// eightDigits returns the decimal digits of n < 1e8, one a byte, the first in the lowest.
// It splits n into two numbers of four digits, those into two of two, and those into
// digits, dividing all parts at once by a multiplication and a shift.
func eightDigits(n uint64) uint64 {
	fours := n/10000 | n%10000<<32
	hundreds := fours * 10486 >> 20 & 0x0000007f0000007f
	twos := hundreds | (fours-100*hundreds)<<16
	tens := twos * 103 >> 10 & 0x000f000f000f000f
	return tens | (twos-10*tens)<<8
}
