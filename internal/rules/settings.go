package rules

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/support/calendar"
)

// never is longer than any series lives, and short enough to be added to a time.
const never = 100 * 365 * 24 * time.Hour

var booleans = map[string]bool{"true": true, "yes": true, "false": false, "no": false}

// settings has the reader of each key that a rule can set.
var settings = map[string]func(l *loader, text string) (setting, error){
	"ignore": func(_ *loader, text string) (setting, error) {
		ignore, err := choose(text, booleans)
		return func(r *Rule) { r.Ignore = ignore }, err
	},
	"expose": func(_ *loader, text string) (setting, error) {
		expose, err := choose(text, booleans)
		return func(r *Rule) { r.Expose = expose }, err
	},
	"kind": func(_ *loader, text string) (setting, error) {
		kind, err := choose(text, map[string]metric.Kind{
			"auto": metric.Unmarked, "gauge": metric.Gauge, "counter": metric.Counter, "delta": metric.Delta,
		})
		return func(r *Rule) { r.Series.Kind = kind }, err
	},
	"direction": func(_ *loader, text string) (setting, error) {
		direction, err := choose(text, map[string]series.Direction{"both": series.Both, "up": series.Up, "down": series.Down})
		return func(r *Rule) { r.Series.Direction = direction }, err
	},
	"severity": func(_ *loader, text string) (setting, error) {
		severity, err := choose(text, map[string]message.Severity{"auto": 0, "info": message.Info, "warning": message.Warning, "critical": message.Critical})
		return func(r *Rule) { r.Severity = severity }, err
	},
	"min_deviation": func(_ *loader, text string) (setting, error) {
		deviation, err := amount(text)
		return func(r *Rule) { r.Series.MinDeviation = deviation }, err
	},
	"min_relative_deviation": func(_ *loader, text string) (setting, error) {
		number, percent := strings.CutSuffix(text, "%")
		fraction, err := amount(strings.TrimSpace(number))
		if percent {
			fraction /= 100
		} else if fraction > 1 {
			err = fmt.Errorf("%s would be %.10g%%: did you mean %[1]s%%? A share above 1 needs the %% sign", text, 100*fraction)
		}
		return func(r *Rule) { r.Series.MinRelativeDeviation = fraction }, err
	},
	"sensitivity": func(_ *loader, text string) (setting, error) {
		sensitivity, err := amount(text)
		if err == nil {
			err = series.CheckSensitivity(sensitivity)
		}
		return func(r *Rule) { r.Series.Sensitivity = sensitivity }, err
	},
	"timezone": func(_ *loader, text string) (setting, error) {
		zone, err := calendar.Zone(text)
		if err != nil || text == "" {
			return nil, fmt.Errorf("%q is not a time zone such as Europe/Berlin or UTC", text)
		}
		return func(r *Rule) { r.Series.Location = zone }, nil
	},
	"model": func(l *loader, text string) (setting, error) {
		model, err := l.model(text)
		return func(r *Rule) { r.Series.Model = model }, err
	},
	"absent_after": func(_ *loader, text string) (setting, error) {
		after, err := duration(text)
		return func(r *Rule) { r.AbsentAfter = after }, err
	},
	"new_normal_after": func(_ *loader, text string) (setting, error) {
		after, err := duration(text)
		switch {
		case text == "never":
			after = never
		case err == nil && after == 0:
			err = fmt.Errorf("%q is no time at all: give a duration such as 2h, or never", text)
		}
		return func(r *Rule) { r.Series.NewNormalAfter = after }, err
	},
}

func settingNames() string { return strings.Join(slices.Sorted(maps.Keys(settings)), ", ") }

func choose[T any](text string, choices map[string]T) (T, error) {
	value, ok := choices[strings.ToLower(text)]
	if !ok {
		return value, fmt.Errorf("%q is not one of %s", text, strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
	}
	return value, nil
}

func amount(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || value < 0 || !metric.Finite(value) {
		return 0, fmt.Errorf("%q is not a number of 0 or more", text)
	}
	return value, nil
}

// duration reads a duration, or "never" as 0.
func duration(text string) (time.Duration, error) {
	if text == "never" {
		return 0, nil
	}
	d, err := calendar.Duration(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration such as 90s, 10m, 2h or 1d, nor never", text)
	}
	return d, nil
}
