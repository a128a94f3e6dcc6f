package files

import (
	"bytes"
	"errors"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"lintel/internal/input/literal"
)

var (
	errNotDate   = errors.New("is neither Unix time nor a date in a known spelling")
	errDateOrder = errors.New("may have the day or the month first: settle it with --date-order dmy or --date-order mdy")
	errYearOrder = errors.New("may have the year first or last: settle it with --date-order ymd, dmy or mdy")
)

// A writtenDate is the parts of a date, before the order of its numbers is known.
type writtenDate struct {
	literal.Civil // holds the clock, and the month if that was a word
	numbers       [6]writtenNumber
	count         int
	separator     rune // after the first number
	hasClock      bool
	hasOffset     bool
	offset        int    // seconds east of UTC
	zoneName      []byte // an abbreviation that does not fix the offset
}

type writtenNumber struct{ value, digits int }

// scanDate takes text apart into numbers, words, a clock and an offset.
func scanDate(text []byte) (d writtenDate, ok bool) {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case isDigit(text[0]):
			text, ok = d.scanNumber(text)
		case d.hasClock && (r == '+' || r == '-' && (d.count >= 3 || d.count == 2 && d.Month > 0)):
			text, ok = d.scanOffset(text)
		case d.hasOffset && (r == '(' || r == '['): // the zone's name, after its offset
			return d, true
		case unicode.IsLetter(r):
			rest := bytes.TrimLeftFunc(text, unicode.IsLetter)
			word := text[:len(text)-len(rest)]
			if bytes.EqualFold(rest[:min(len(rest), 2)], []byte(".m")) { // p.m.
				word, rest = []byte{word[0], 'm'}, rest[2:]
			}
			text, ok = rest, d.scanWord(word)
		default:
			if d.count == 1 && d.separator == 0 {
				d.separator = r
			}
			text, ok = text[size:], unicode.IsSpace(r) || strings.ContainsRune("-/.,:_@", r)
		}
		if !ok {
			return d, false
		}
	}
	return d, true
}

func cutInt(text []byte) (n writtenNumber, rest []byte) {
	for ; n.digits < len(text) && isDigit(text[n.digits]); n.digits++ {
		n.value = n.value*10 + int(text[n.digits]-'0')
	}
	return n, text[n.digits:]
}

func (d *writtenDate) scanNumber(text []byte) (rest []byte, ok bool) {
	n, rest := cutInt(text)
	switch {
	case n.digits >= 8 && d.count == 0: // 20260301, and perhaps a clock
		date, _ := cutInt(text[:8])
		d.numbers[0], d.numbers[1], d.numbers[2] = writtenNumber{date.value / 1e4, 4}, writtenNumber{date.value / 100 % 100, 2}, writtenNumber{date.value % 100, 2}
		d.count = 3
		return text[8:], true
	case d.hasClock:
	case n.digits <= 2 && len(rest) > 1 && rest[0] == ':' && isDigit(rest[1]):
		d.Hour, d.hasClock = n.value, true
		n, rest = cutInt(rest[1:])
		d.Minute = n.value
		if len(rest) > 1 && rest[0] == ':' {
			n, rest = cutInt(rest[1:])
			d.Second = n.value
			d.Nanosecond, rest = literal.Fraction(rest)
		}
		return rest, n.digits <= 2
	case d.count == 3 && (n.digits == 4 || n.digits == 6): // 1200 or 120000
		if n.digits == 4 {
			n.value *= 100
		}
		d.Hour, d.Minute, d.Second, d.hasClock = n.value/1e4, n.value/100%100, n.value%100, true
		d.Nanosecond, rest = literal.Fraction(rest)
		return rest, true
	}
	if d.count == len(d.numbers) || n.digits > 4 {
		return nil, false
	}
	d.numbers[d.count] = n
	d.count++
	return rest, true
}

func (d *writtenDate) scanOffset(text []byte) (rest []byte, ok bool) {
	rest = bytes.TrimLeft(text[1:], decimalDigits+":")
	offset := text[:len(text)-len(rest)]
	if len(offset) == 2 { // GMT+1
		offset = []byte{offset[0], '0', offset[1]}
	}
	d.offset, d.hasOffset = literal.Offset(offset)
	return rest, d.hasOffset
}

func (d *writtenDate) scanWord(written []byte) bool {
	word := strings.ToLower(string(written))
	hours, fixed := zoneHours[word]
	switch month := monthOf(word); {
	case word == "am" || word == "pm":
		if !d.hasClock && d.count > 2 { // 3 pm
			d.count--
			d.Hour, d.hasClock = d.numbers[d.count].value, true
		}
		if d.Hour == 12 {
			d.Hour = 0
		}
		if word == "pm" && d.Hour < 12 {
			d.Hour += 12
		}
	case month > 0:
		d.Month = month // the last wins: "mar." is also a Tuesday
	case isFiller(word):
	case d.hasOffset: // +0100 CET
	case d.hasClock && fixed:
		d.offset, d.hasOffset = hours*3600, true
	case d.hasClock && len(word) <= 5:
		d.zoneName = written
	default:
		return false
	}
	return true
}

// zoneHours has the abbreviations that mean one offset the world over.
var zoneHours = map[string]int{
	"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3, "msk": 3,
	"sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
	"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
}

// monthNames are in English, German, French and Spanish.
var monthNames = [12][]string{
	{"january", "januar", "janvier", "enero"}, {"february", "februar", "février", "febrero"}, {"march", "märz", "mrz", "mars", "marzo"},
	{"april", "avril", "abril"}, {"may", "mai", "mayo"}, {"june", "juni", "juin", "junio"}, {"july", "juli", "juillet", "julio"},
	{"august", "août", "agosto"}, {"september", "septembre", "septiembre"}, {"october", "oktober", "octobre", "octubre"},
	{"november", "novembre", "noviembre"}, {"december", "dezember", "décembre", "diciembre"},
}

func monthOf(word string) int {
	for i, names := range monthNames {
		if abbreviates(word, names...) {
			return i + 1
		}
	}
	return 0
}

func abbreviates(word string, names ...string) bool {
	for _, name := range names {
		if len(word) >= 3 && strings.HasPrefix(name, word) {
			return true
		}
	}
	return false
}

func isFiller(word string) bool {
	switch word {
	case "t", "at", "of", "de", "uhr", "st", "nd", "rd", "th", "年", "月", "日":
		return true
	}
	return abbreviates(word, "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
}

// arrange assigns the numbers to year, month and day. order is Options.DateOrder;
// shown is the order that the date itself proves, if any.
func (d *writtenDate) arrange(order string) (shown string, err error) {
	numbers := d.numbers[:d.count]
	if len(numbers) >= 5 && !d.hasClock { // 2026-03-01 12.00.00
		d.Hour, d.Minute, d.Second, d.hasClock = numbers[3].value, numbers[4].value, d.numbers[5].value, true
		numbers = numbers[:3]
	}
	var year writtenNumber
	switch named := d.Month > 0; {
	case named && len(numbers) == 2 && numbers[0].digits == 4:
		year, d.Day = numbers[0], numbers[1].value
	case named && len(numbers) == 2:
		d.Day, year = numbers[0].value, numbers[1]
	case named || len(numbers) != 3:
		return "", errNotDate
	case numbers[0].digits == 4 || order == "ymd":
		year, d.Month, d.Day = numbers[0], numbers[1].value, numbers[2].value
	case order == "" && d.separator == '-' && numbers[0].digits == 2 && numbers[2].digits == 2: // 26-03-01
		return "", errYearOrder
	default:
		d.Day, d.Month, year = numbers[0].value, numbers[1].value, numbers[2]
		shown, err = d.orderDayAndMonth(order)
	}
	switch d.Year = year.value; {
	case year.digits == 2 && d.Year < 69: // as POSIX has it
		d.Year += 2000
	case year.digits == 2:
		d.Year += 1900
	case year.digits != 4:
		return "", errNotDate
	}
	if _, invalid := d.At(0); errors.Is(invalid, literal.ErrNotTime) {
		if d.Month > 12 && d.Day <= 12 && order != "" {
			return "", errors.New("is no date in the order " + strconv.Quote(order) + " of the file's others")
		}
		return "", errNotDate
	}
	return shown, err
}

// orderDayAndMonth swaps the two, which have been read day first, if that is wrong.
func (d *writtenDate) orderDayAndMonth(order string) (shown string, err error) {
	switch {
	case order != "":
	case d.Month > 12:
		shown = "mdy"
	case d.Day > 12 || d.separator == '.': // whoever writes dots puts the day first
		shown = "dmy"
	case d.Day != d.Month:
		err = errDateOrder
	}
	if order == "mdy" || shown == "mdy" {
		d.Day, d.Month = d.Month, d.Day
	}
	return shown, err
}

// isDate reports whether a cell is a date, in either order of day and month.
func isDate(cell []byte) bool {
	if _, number := literal.Float(cell); number {
		return false
	}
	d, ok := scanDate(unguard(cell))
	_, err := d.arrange("")
	return ok && (err == nil || errors.Is(err, errDateOrder) || errors.Is(err, errYearOrder))
}

// isClock reports whether a cell is only a time of day.
func isClock(cell []byte) bool {
	d, ok := scanDate(cell)
	return ok && d.hasClock && d.count == 0
}
