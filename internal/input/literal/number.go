// Package literal reads the numbers and times that machines write, exactly and
// without allocating.
package literal

import (
	"bytes"
	"errors"
	"math"
	"strconv"
)

// pow10 holds the powers of ten that fit an int64. All are exact as float64 too.
var pow10 = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

// Float reads a decimal number, NaN or an infinity. A number too large for a
// float64 is an infinity.
func Float(text []byte) (float64, bool) {
	negative, digits := cutSign(text)
	if mantissa, _, decimals, ok := shortDecimal(digits); ok && mantissa < 1<<53 {
		// Both operands are exact, so the one division rounds correctly.
		v := float64(mantissa) / float64(pow10[decimals])
		if negative {
			v = -v
		}
		return v, true
	}
	if len(digits) > 1 && digits[1]|0x20 == 'x' || bytes.IndexByte(digits, '_') >= 0 {
		return 0, false // Go's own spellings
	}
	if bytes.EqualFold(digits, []byte("nan")) { // C writes -nan too
		return math.NaN(), true
	}
	v, err := strconv.ParseFloat(string(text), 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// shortDecimal reads digits with at most one point, in at most 19 bytes. It returns
// them as an integer, and how many stand before the point and after it.
func shortDecimal(text []byte) (mantissa uint64, whole, decimals int, ok bool) {
	if len(text) > 19 {
		return 0, 0, 0, false
	}
	whole = len(text)
	for i, c := range text {
		switch {
		case c-'0' <= 9:
			mantissa = mantissa*10 + uint64(c-'0')
		case c == '.' && whole == len(text):
			whole, decimals = i, len(text)-i-1
		default:
			return 0, 0, 0, false
		}
	}
	return mantissa, whole, decimals, whole+decimals > 0
}

func cutSign(text []byte) (negative bool, rest []byte) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		return text[0] == '-', text[1:]
	}
	return false, text
}
