// Package calendar reads durations and time zones as people write them, in settings, rules and URLs alike.
package calendar

import (
	"errors"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // time zones must work in a container that has none

	"github.com/prometheus/common/model"
)

// Duration reads a duration that is not negative, as Go writes it (1.5s), as
// Prometheus does (2w3d), or as whole days before one of Go's (1d1.5h).
func Duration(text string) (time.Duration, error) {
	if long, err := model.ParseDuration(text); err == nil {
		return time.Duration(long), nil
	}
	days, rest, hasDays := strings.Cut(text, "d")
	if !hasDays {
		days, rest = "0", text
	}
	whole, daysErr := strconv.ParseUint(days, 10, 15)
	part, restErr := time.ParseDuration(rest)
	total := time.Duration(whole)*24*time.Hour + part
	if daysErr != nil || restErr != nil || part < 0 || total < 0 {
		return 0, errors.New("it must be a duration with a unit, such as 100ms, 5m or 30d")
	}
	return total, nil
}

// Zone reads the IANA name of a time zone.
func Zone(name string) (*time.Location, error) {
	location, err := time.LoadLocation(name)
	if err != nil || strings.EqualFold(name, "local") { // that would let two members of one group disagree
		return nil, errors.New("it must be an IANA time zone, such as UTC or Europe/Berlin")
	}
	return location, nil
}
