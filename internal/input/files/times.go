package files

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"

	"lintel/internal/input/literal"
)

// times reads the times of a file. A file has one order of day and month, which is
// learned from the first date that shows it.
type times struct {
	zone    *time.Location // nil is UTC
	order   string
	unit    string // Options.TimeUnit, or compact
	numbers *numbers

	previous     int64
	previousText []byte
}

// compact is the unit of dates written as one number, such as 20260301.
const compact = "compact"

func (t *times) parse(text []byte) (int64, error) {
	if len(text) > 0 && bytes.Equal(text, t.previousText) {
		return t.previous, nil
	}
	ns, err := t.read(text)
	if err == nil {
		t.previous, t.previousText = ns, append(t.previousText[:0], text...)
	}
	return ns, err
}

func (t *times) read(text []byte) (int64, error) {
	if t.zone == nil && t.unit == "" { // how machines write times
		if ns, err := literal.Time(text, nil); err == nil {
			return ns, nil
		}
	}
	text = unguard(text)
	if _, number := literal.Float(text); number && t.unit != compact {
		return t.count(text)
	}
	ns, err := t.date(text)
	if errors.Is(err, errNotDate) {
		if plain, unit, notNumber := t.numbers.clean(text); notNumber == nil && len(unit) == 0 {
			return t.count(plain)
		} else if errors.Is(notNumber, errDecimal) {
			return 0, notNumber
		}
	}
	return ns, err
}

var secondsExponent = map[string]string{"ms": "e-3", "us": "e-6", "ns": "e-9"}

// count reads a time that is a number.
func (t *times) count(text []byte) (int64, error) {
	if t.unit != excel {
		if exponent := secondsExponent[t.unit]; exponent != "" {
			text = append(text[:len(text):len(text)], exponent...)
		}
		return literal.Unix(text)
	}
	days, _ := literal.Float(text)
	if !(days > 0 && days < 1e5) {
		return 0, literal.ErrTimeRange
	}
	// A spreadsheet keeps too few digits for anything finer than a second.
	const daysTo1970 = 25569
	return t.local(time.Unix(int64(math.Round((days-daysTo1970)*86400)), 0).UnixNano()), nil
}

func (t *times) date(text []byte) (int64, error) {
	d, ok := scanDate(text)
	if !ok {
		return 0, errNotDate
	}
	shown, err := d.arrange(t.order)
	if err != nil {
		return 0, err
	}
	if shown != "" {
		t.order = shown
	}
	ns, err := d.At(d.offset)
	if err != nil || d.hasOffset {
		return ns, err
	}
	ns = t.local(ns)
	if d.zoneName != nil && (t.zone == nil || time.Unix(0, ns).In(t.zone).Format("MST") != string(d.zoneName)) {
		return 0, fmt.Errorf("is in the zone %q, which is unknown or has several meanings: name it with --timezone", d.zoneName)
	}
	return ns, nil
}

// local returns the instant at which the zone's clocks show what UTC's show at wall. When
// clocks go back there are two: it takes the one nearer to the previous row.
func (t *times) local(wall int64) int64 {
	if t.zone == nil {
		return wall
	}
	offsetAt := func(ns int64) int64 {
		_, seconds := time.Unix(0, ns).In(t.zone).Zone()
		return int64(seconds) * 1e9
	}
	const day = int64(24 * time.Hour)
	before, after := wall-offsetAt(wall-day), wall-offsetAt(wall+day)
	switch {
	case before == after || after+offsetAt(after) != wall:
		return before
	case before+offsetAt(before) != wall || t.previous > before+(after-before)/2:
		return after
	}
	return before
}
