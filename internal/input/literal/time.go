package literal

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"time"
)

// Why text could not be read as a time. Both complete a sentence that begins with the text.
var (
	ErrNotTime   = errors.New("is neither Unix time nor an RFC 3339 date")
	ErrTimeRange = errors.New("lies outside the years 1678 to 2261")
)

// Time reads a date as Date does or a number as Unix does.
func Time(text []byte, zone *time.Location) (int64, error) {
	if len(text) > 7 && text[4] == '-' && text[7] == '-' {
		return Date(text, zone)
	}
	return Unix(text)
}

// Unix reads a decimal number as Unix time and returns nanoseconds. The unit is told
// from the size: seconds below 1e11, then milliseconds, microseconds from 1e14 and
// nanoseconds from 1e17. Digits finer than a nanosecond are dropped.
func Unix(text []byte) (int64, error) {
	negative, digits := cutSign(text)
	mantissa, whole, decimals, ok := shortDecimal(digits)
	shift := unitDigits(whole) - decimals
	if !ok || digits[0] == '0' || shift < 0 {
		var err error
		if mantissa, shift, err = longUnix(digits); err != nil {
			return 0, err
		}
	}
	// Below 9e18 the product surely fits, which spares the common case a division.
	if scale := pow10[shift]; float64(mantissa)*float64(scale) > 9e18 && mantissa > uint64(math.MaxInt64/scale) {
		return 0, ErrTimeRange
	}
	ns := int64(mantissa) * pow10[shift]
	if negative {
		ns = -ns
	}
	return ns, nil
}

// unitDigits returns the power of ten that takes a time with so many digits before
// its point to nanoseconds.
func unitDigits(whole int) int {
	switch {
	case whole <= 11:
		return 9
	case whole <= 14:
		return 6
	case whole <= 17:
		return 3
	}
	return 0
}

// longUnix reads any unsigned decimal, with an exponent or leading zeros, as
// mantissa × 10^shift nanoseconds.
func longUnix(text []byte) (mantissa uint64, shift int, err error) {
	var exponent int64
	if i := bytes.IndexAny(text, "eE"); i >= 0 {
		if exponent, err = strconv.ParseInt(string(text[i+1:]), 10, 16); err != nil {
			return 0, 0, ErrNotTime
		}
		text = text[:i]
	}
	var buffer [32]byte
	before, after, _ := bytes.Cut(text, []byte("."))
	digits := append(append(buffer[:0], before...), after...)
	if len(digits) == 0 || len(bytes.TrimLeft(digits, "0123456789")) > 0 {
		return 0, 0, ErrNotTime
	}
	if digits = bytes.TrimLeft(digits, "0"); len(digits) == 0 {
		return 0, 0, nil
	}
	whole := len(digits) - len(after) + int(exponent)
	length := whole + unitDigits(whole) // of the time in nanoseconds
	if length > 19 {
		return 0, 0, ErrTimeRange
	}
	if length <= 0 {
		return 0, 0, nil
	}
	digits = digits[:min(len(digits), length)]
	mantissa, _, _, _ = shortDecimal(digits)
	return mantissa, length - len(digits), nil
}

// Date reads an RFC 3339 time and returns Unix nanoseconds. It also takes a space for
// the T, an offset without its colon, and no seconds or no time of day. A time without
// an offset is in zone, where nil means UTC.
func Date(text []byte, zone *time.Location) (int64, error) {
	if len(text) < 10 || text[4] != '-' || text[7] != '-' {
		return 0, ErrNotTime
	}
	c := Civil{Year: two(text)*100 + two(text[2:]), Month: two(text[5:]), Day: two(text[8:])}
	rest := text[10:]
	if len(rest) >= 6 && (rest[0]|0x20 == 't' || rest[0] == ' ') && rest[3] == ':' {
		c.Hour, c.Minute, rest = two(rest[1:]), two(rest[4:]), rest[6:]
		if len(rest) >= 3 && rest[0] == ':' {
			c.Second, rest = two(rest[1:]), rest[3:]
			c.Nanosecond, rest = Fraction(rest)
		}
	} else if len(rest) > 0 {
		return 0, ErrNotTime
	}
	if len(rest) == 0 {
		return c.In(zone)
	}
	offset, ok := Offset(rest)
	if !ok {
		return 0, ErrNotTime
	}
	return c.At(offset)
}

// Fraction reads the fraction of a second, if text begins with one, as nanoseconds.
func Fraction(text []byte) (ns int, rest []byte) {
	if len(text) < 2 || text[0] != '.' && text[0] != ',' || text[1]-'0' > 9 {
		return 0, text
	}
	i := 1
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		if i <= 9 {
			ns += int(text[i]-'0') * int(pow10[9-i])
		}
	}
	return ns, text[i:]
}

// Offset reads Z, +01, +0100 or +01:00 as seconds east of UTC.
func Offset(text []byte) (seconds int, ok bool) {
	if len(text) == 1 {
		return 0, text[0]|0x20 == 'z'
	}
	negative, digits := cutSign(text)
	if len(digits) == len(text) || len(digits) < 2 {
		return 0, false
	}
	hours, minutes := two(digits), 0
	switch {
	case len(digits) == 4 || len(digits) == 5 && digits[2] == ':':
		minutes = two(digits[len(digits)-2:])
	case len(digits) != 2:
		return 0, false
	}
	if seconds = hours*3600 + minutes*60; negative {
		seconds = -seconds
	}
	return seconds, uint(hours) < 24 && uint(minutes) < 60
}

// two reads two digits. Anything else gives a number that no part of a date can be.
func two(text []byte) int {
	tens, ones := text[0]-'0', text[1]-'0'
	if tens > 9 || ones > 9 {
		return -10000
	}
	return int(tens)*10 + int(ones)
}

// Civil is a reading of the calendar and the clock.
type Civil struct{ Year, Month, Day, Hour, Minute, Second, Nanosecond int }

var daysBefore = [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}

// At returns the Unix nanoseconds of c, read offset seconds east of UTC.
// A leap second counts as the start of the next minute.
func (c *Civil) At(offset int) (int64, error) {
	if c.Year < 0 || uint(c.Month-1) > 11 || uint(c.Hour) > 23 || uint(c.Minute) > 59 || uint(c.Second) > 60 {
		return 0, ErrNotTime
	}
	first, length := daysBefore[c.Month-1], daysBefore[c.Month]-daysBefore[c.Month-1]
	if c.Year%4 == 0 && (c.Year%100 != 0 || c.Year%400 == 0) {
		if c.Month == 2 {
			length++
		} else if c.Month > 2 {
			first++
		}
	}
	if c.Day < 1 || c.Day > length {
		return 0, ErrNotTime
	}
	const daysTo1970 = 719162 // from the year 1
	y := c.Year - 1
	days := int64(y*365 + y/4 - y/100 + y/400 + first + c.Day - 1 - daysTo1970)
	seconds := days*86400 + int64(c.Hour*3600+c.Minute*60+c.Second-offset)
	// The sum may wrap around on the way; it is right if its seconds come out right.
	ns := seconds*1e9 + int64(c.Nanosecond)
	if (seconds < -9e9 || seconds > 9e9) && time.Unix(0, ns).Unix() != seconds {
		return 0, ErrTimeRange
	}
	return ns, nil
}

// In returns the Unix nanoseconds of c, read in zone, where nil means UTC.
func (c *Civil) In(zone *time.Location) (int64, error) {
	if zone == nil || zone == time.UTC {
		return c.At(0)
	}
	if _, err := c.At(0); err != nil {
		return 0, err
	}
	_, offset := time.Date(c.Year, time.Month(c.Month), c.Day, c.Hour, c.Minute, 0, 0, zone).Zone()
	return c.At(offset)
}

// Count reads a decimal number of units since 1970 and returns Unix nanoseconds.
func Count(text []byte, unit time.Duration) (int64, error) {
	negative, digits := cutSign(text)
	whole, fraction, _ := bytes.Cut(digits, []byte("."))
	n, err := strconv.ParseUint(string(whole), 10, 63)
	part, ok := Float(append([]byte("0."), fraction...))
	if err != nil || bytes.ContainsAny(fraction, "eE") { // an exponent, or too many digits
		var all float64
		all, ok = Float(digits)
		if ok && !(all < math.MaxInt64) {
			return 0, ErrTimeRange
		}
		n, part = uint64(all), all-math.Floor(all)
	}
	switch {
	case !ok:
		return 0, ErrNotTime
	case n >= uint64(math.MaxInt64/unit):
		return 0, ErrTimeRange
	}
	ns := int64(n)*int64(unit) + int64(math.Round(part*float64(unit)))
	if negative {
		ns = -ns
	}
	return ns, nil
}
