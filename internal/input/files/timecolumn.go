package files

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// findTime settles the time column, which is c if an option named it.
func (p *planner) findTime(c *column) error {
	isTime := func(c *column) bool { return c.kind == dateCell || c.kind == numberCell }
	for _, find := range []func() *column{
		func() *column { return p.takeNamed(timeNames[:1], isTime) },
		func() *column { return p.takeNamed(timeNames, (*column).holdsDates) },
		func() *column { return p.take((*column).holdsDates) },
		func() *column { return p.takeNamed(timeNames, isTime) },
		func() *column {
			return p.take(func(c *column) bool { return c.looksLikeUnixTime() && p.countsTime(c, true) })
		},
		func() *column {
			return p.take(func(c *column) bool { return c.kind == numberCell && p.countsTime(c, false) })
		},
		// Its rows will say what is wrong with it.
		func() *column { return p.takeNamed(timeNames, func(*column) bool { return true }) },
	} {
		if c == nil {
			c = find()
		}
	}
	if c == nil {
		return fmt.Errorf("no column holds times, among %s: name one with --time-column", headers(p.columns))
	}
	p.time, p.clock = c.index, -1
	if c.kind == dateCell && !slices.ContainsFunc(c.cells, hasClock) {
		if clock := p.take((*column).holdsClock); clock != nil {
			p.clock = clock.index
		}
	}
	p.takeZone(c.header)
	if c.kind == numberCell && !given(p.TimeUnit) {
		return p.guessUnit(c)
	}
	return nil
}

// holdsClock reports whether the column has times of day: 15:04, or 1504 or 15 under a fitting header.
func (c *column) holdsClock() bool {
	return c.kind == clockCell || (c.simple == "hour" || c.simple == "time") && !slices.ContainsFunc(c.cells, func(cell []byte) bool {
		return len(cell) > 6 || len(bytes.Trim(cell, decimalDigits)) > 0
	})
}

var headerZone = regexp.MustCompile(`(?i:(?:\b|_)(utc|gmt)[)\]]?$)|[(\[](CET|EET|WET|\w+/\w+)[)\]]$`)

var (
	headerOffset = regexp.MustCompile(`(?i)(?:\b|_)(?:utc|gmt) ?([+-])(\d\d?):?(\d\d)?[)\]]?$`)
	// Windows' Performance Monitor gives the minutes west of UTC.
	headerBias         = regexp.MustCompile(`(?i)^\W*PDH\b.*[(（](-?\d{1,3})[)）]$`)
	headerAbbreviation = regexp.MustCompile(`[(\[]([A-Z]{3,4})[)\]]$`)
)

// offsetIn returns the seconds east of UTC that a header states.
func offsetIn(header string) (seconds int, ok bool) {
	number := func(text string) int {
		n, _ := strconv.Atoi(text) // digits, or nothing
		return n
	}
	if m := headerOffset.FindStringSubmatch(header); m != nil {
		return 3600*number(m[1]+m[2]) + 60*number(m[1]+m[3]), true
	}
	if m := headerBias.FindStringSubmatch(header); m != nil {
		return -60 * number(m[1]), true
	}
	if m := headerAbbreviation.FindStringSubmatch(header); m != nil && !headerZone.MatchString(header) {
		hours, ok := zoneHours[strings.ToLower(m[1])]
		return 3600 * hours, ok
	}
	return 0, false
}

// takeZone follows a header such as "Time (UTC)", which knows better than a setting.
func (p *planner) takeZone(header string) {
	if seconds, ok := offsetIn(header); ok {
		// "EST" over a whole year's times means New York's clocks, if that is the zone given.
		if headerOffset.MatchString(header) || !hasOffset(p.times.zone, seconds) {
			p.times.zone = time.FixedZone("", seconds)
		}
		return
	}
	match := headerZone.FindStringSubmatch(header)
	if match == nil {
		if m := headerAbbreviation.FindStringSubmatch(header); m != nil && strings.HasSuffix(m[1], "T") && (p.times.zone == nil || p.times.zone == time.UTC) {
			p.note("the zone %s in the header is not known, or has several meanings: give it with --timezone", m[1])
		}
		return
	}
	if match[1] != "" {
		p.times.zone = nil
	} else if zone, err := time.LoadLocation(match[2]); err == nil {
		p.times.zone = zone
	}
}

// hasOffset reports whether a zone is so many seconds east of UTC, in winter or in summer.
func hasOffset(zone *time.Location, seconds int) bool {
	return zone != nil && slices.ContainsFunc([]time.Month{time.January, time.July}, func(month time.Month) bool {
		_, offset := time.Date(2025, month, 1, 0, 0, 0, 0, zone).Zone()
		return offset == seconds
	})
}

func hasClock(cell []byte) bool {
	d, _ := scanDate(cell)
	return d.hasClock
}

// holdsDates reports whether the column has dates, or Unix times under a fitting header.
func (c *column) holdsDates() bool {
	return c.kind == dateCell || c.kind == numberCell && slices.Contains(timeNames, c.simple) && c.looksLikeUnixTime()
}

// looksLikeUnixTime reports whether all numbers are times from 2001 to 2096 in one unit.
func (c *column) looksLikeUnixTime() bool {
	values := c.values()
	return len(values) > 0 && slices.ContainsFunc([]float64{1, 1e3, 1e6, 1e9}, func(unit float64) bool {
		return slices.Min(values) >= 1e9*unit && slices.Max(values) < 4e9*unit
	})
}

var timeLikeName = regexp.MustCompile(`time|date|epoch|second|^(x|step|tick)$`)

// countsTime reports whether a column of numbers with no well-known header is the time.
func (p *planner) countsTime(c *column, unix bool) bool {
	rising, falling := c.trend()
	hinted := timeLikeName.MatchString(c.simple) || p.header == nil && c.index == 0
	if unix {
		return hinted || rising || falling || c.index <= 1
	}
	return hinted && (rising || falling)
}

// roundedTime is Unix time as a spreadsheet shows it, having dropped all but six digits.
var roundedTime = regexp.MustCompile(`^1[.,]\d{1,5}E\+(09|12|15|18)$`)

// guessUnit finds the numeric times that are not Unix time.
func (p *planner) guessUnit(c *column) error {
	values := c.values()
	if len(values) == 0 {
		return nil
	}
	cells := slices.DeleteFunc(slices.Clone(c.cells), func(cell []byte) bool { return classify(cell) != numberCell })
	all := func(test func([]byte) bool) bool {
		return !slices.ContainsFunc(cells, func(cell []byte) bool { return !test(cell) })
	}
	const serial1995, serial2050 = 34700, 54789
	switch {
	case all(roundedTime.Match) && len(cells) > 1:
		return fmt.Errorf("times such as %q have lost their last digits in a spreadsheet: export the file again, with whole numbers", cells[0])
	case all(isCompactDate):
		p.times.unit = compact
	case slices.Min(values) > serial1995 && slices.Max(values) < serial2050 && c.simple != "t" && !strings.Contains(c.simple, "sec"):
		p.times.unit = excel
		p.note("taking times such as %q for a spreadsheet's day numbers; --time-unit s reads them as seconds", cells[0])
	}
	return nil
}

// isCompactDate reports whether a number is a date such as 20260301 or 20260301120000.
// As Unix time those would lie in the 1970s or after 2600.
func isCompactDate(cell []byte) bool {
	if len(cell) != 8 && len(cell) != 12 && len(cell) != 14 {
		return false
	}
	d, ok := scanDate(cell)
	_, err := d.arrange("")
	return ok && err == nil && d.Year >= 1990 && d.Year < 2100
}
