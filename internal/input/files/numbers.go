package files

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"

	"lintel/internal/input/literal"
)

var (
	errNotNumber = errors.New("is not a number")
	errDecimal   = errors.New("may have a decimal mark or a thousands mark: settle it with --decimal point or --decimal comma")
)

// numbers reads numbers as spreadsheets and dashboards write them. A file has one
// decimal mark, which is learned from the first number that shows it.
type numbers struct {
	decimal byte // '.' or ',', or 0 while unknown
	plain   []byte

	// While the mark is unknown: the mark in a number such as 1,234, and whether a
	// column has only such numbers.
	doubtful      byte
	threeDecimals bool
}

// parse returns a cell's number, which is NaN for a missing value, and its unit.
func (n *numbers) parse(cell []byte) (value float64, unit []byte, err error) {
	if n.decimal == '.' || bytes.IndexByte(cell, '.') < 0 {
		if value, ok := literal.Float(cell); ok {
			return value, nil, nil
		}
	}
	plain, unit, err := n.clean(cell)
	if err != nil {
		if value, ok := wordValue(cell); ok {
			return value, nil, nil
		}
		return 0, unit, err
	}
	value, ok := literal.Float(plain)
	if !ok {
		return 0, nil, errNotNumber
	}
	return value, unit, nil
}

// wordValue reads the words that stand for a number or for the lack of one.
func wordValue(cell []byte) (value float64, ok bool) {
	switch strings.ToLower(string(cell)) {
	case "", "-", "–", "—", "na", "n/a", "#n/a", "#nv", "<na>", "null", "(null)", "none", "nil", "undefined", "no data", "unavailable", "unknown", "missing", `\n`, "#div/0!":
		return math.NaN(), true
	case "true":
		return 1, true
	case "false":
		return 0, true
	case "∞", "-∞":
		return math.Inf(1), true // skipped, whatever its sign
	}
	return 0, false
}

// clean rewrites a number as a machine would, valid until the next call, and cuts off its unit.
func (n *numbers) clean(cell []byte) (plain, unit []byte, err error) {
	if bytes.IndexByte(cell, 0xef) >= 0 { // the first byte of a full-width digit
		cell = width.Fold.Bytes(cell)
	}
	cell, negative := cutAffixes(cell)
	digits, rest := cutDigits(cell)
	exponent, unit := cutExponent(rest)
	if unit = bytes.TrimSpace(unit); string(unit) == "-" {
		negative, unit = true, nil
	}
	spaced := len(rest)-len(exponent) > len(unit)
	if !bytes.ContainsAny(digits, decimalDigits) || !isUnit(unit, spaced) {
		return nil, nil, errNotNumber
	}
	decimal := n.decimal
	if decimal == 0 {
		if decimal, err = n.findDecimal(digits, len(exponent) > 0); err != nil {
			return nil, unit, err
		}
	}
	whole, fraction, _ := bytes.Cut(digits, []byte{decimal})
	if !wellGrouped(whole) || len(bytes.Trim(fraction, decimalDigits)) > 0 {
		return nil, nil, errNotNumber
	}
	n.decimal, n.plain = decimal, n.plain[:0]
	if negative {
		n.plain = append(n.plain, '-')
	}
	for _, c := range digits {
		if isDigit(c) {
			n.plain = append(n.plain, c)
		} else if c == decimal {
			n.plain = append(n.plain, '.')
		}
	}
	n.plain = append(n.plain, exponent...)
	return n.plain, unit, nil
}

const decimalDigits = "0123456789"

func isDigit(c byte) bool { return c-'0' <= 9 }

// findDecimal returns the decimal mark that digits show, or 0 if they have no mark.
func (n *numbers) findDecimal(digits []byte, scientific bool) (byte, error) {
	last := bytes.LastIndexAny(digits, ".,")
	if last < 0 {
		return 0, nil
	}
	mark := digits[last]
	switch {
	case bytes.IndexByte(digits, mark) < last: // only a thousands mark repeats
		return '.' + ',' - mark, nil
	case scientific || len(digits)-last != 4 || last == 0 || last > 3 || digits[0] == '0':
		return mark, nil
	}
	n.doubtful = mark
	return 0, errDecimal
}

// cutAffixes removes a sign, a currency, and the marks that keep a spreadsheet from
// changing a cell. Accountants write a negative number in brackets.
func cutAffixes(cell []byte) (rest []byte, negative bool) {
	cell = unguard(cell)
	if len(cell) > 2 && cell[0] == '(' && cell[len(cell)-1] == ')' {
		cell, negative = cell[1:len(cell)-1], true
	}
	const currencies = "$€£¥ \u00a0"
	rest = bytes.TrimLeft(cell, currencies)
	if sign, size := utf8.DecodeRune(rest); strings.ContainsRune("+-−–", sign) {
		rest, negative = rest[size:], sign != '+'
	}
	return bytes.TrimLeft(rest, currencies), negative
}

// unguard undoes '12 and ="12".
func unguard(cell []byte) []byte {
	if len(cell) > 1 && (cell[0] == '\'' || cell[0] == '=' && cell[1] == '"') {
		return bytes.Trim(cell, `'="`)
	}
	return cell
}

// cutDigits cuts after the digits, marks and group separators that text begins with.
func cutDigits(text []byte) (digits, rest []byte) {
	rest = text
	for len(rest) > 0 {
		if c := rest[0]; isDigit(c) || c == '.' || c == ',' {
			rest = rest[1:]
		} else if next := bytes.TrimLeft(rest, groupSpaces); len(next) > 0 && len(next) < len(rest) && isDigit(next[0]) {
			rest = next
		} else {
			break
		}
	}
	return text[:len(text)-len(rest)], rest
}

const groupSpaces = " '’\u00a0\u2009\u202f"

func cutExponent(text []byte) (exponent, rest []byte) {
	if len(text) < 2 || text[0]|0x20 != 'e' {
		return nil, text
	}
	digits := bytes.TrimLeft(text[1:], "+-")
	if rest = bytes.TrimLeft(digits, decimalDigits); len(rest) == len(digits) {
		return nil, text
	}
	return text[:len(text)-len(rest)], rest
}

// wellGrouped reports whether the digits before the decimal mark are in groups of
// three, or of two and then three as in India, or in no groups.
func wellGrouped(whole []byte) bool {
	if len(bytes.Trim(whole, decimalDigits)) == 0 {
		return true
	}
	groups := bytes.FieldsFunc(whole, func(r rune) bool { return r < '0' || r > '9' })
	if !isDigit(whole[0]) || !isDigit(whole[len(whole)-1]) || whole[0] == '0' || len(groups[0]) > 3 {
		return false
	}
	for i, group := range groups[1:] {
		if len(group) != 3 && (len(group) != 2 || i == len(groups)-2) {
			return false
		}
	}
	return true
}
