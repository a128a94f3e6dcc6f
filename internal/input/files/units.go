package files

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"
)

// A dashboard that exports formatted values picks a unit for each: 950 ms, then 1.2 s.
// A scale places such a unit among its kin.
type scale struct {
	family string
	factor float64
}

var scales = func() map[string]scale {
	all := map[string]scale{
		"": {"count", 1}, "k": {"count", 1e3}, "K": {"count", 1e3}, "M": {"count", 1e6}, "Mil": {"count", 1e6},
		"G": {"count", 1e9}, "Bil": {"count", 1e9}, "Tri": {"count", 1e12}, "%": {"percent", 1},
		"ns": {"time", 1}, "µs": {"time", 1e3}, "μs": {"time", 1e3}, "us": {"time", 1e3}, "ms": {"time", 1e6}, "s": {"time", 1e9},
		"°C": {"celsius", 1}, "°F": {"fahrenheit", 1}, "€": {"euro", 1},
	}
	for word, seconds := range map[string]float64{"min": 60, "hour": 3600, "day": 86400, "week": 7 * 86400} {
		all[word], all[word+"s"] = scale{"time", seconds * 1e9}, scale{"time", seconds * 1e9}
	}
	for _, base := range []string{"B", "b", "B/s", "b/s", "bps", "W", "Wh", "Hz", "ops/s", "req/s"} {
		all[base], all["k"+base] = scale{base, 1}, scale{base, 1e3}
		for i, prefix := range []string{"K", "M", "G", "T", "P"} {
			all[prefix+base] = scale{base, math.Pow10(3 * (i + 1))}
			all[prefix+"i"+base] = scale{base, math.Ldexp(1, 10*(i+1))}
		}
	}
	return all
}()

// isUnit reports whether text after a number is its unit. An unknown one must follow
// a space, or names such as 5xx would be numbers.
func isUnit(text []byte, spaced bool) bool {
	if _, rest := applyMultiplier(0, text); len(rest) < len(text) {
		text, spaced = rest, true
	}
	_, known := scales[string(text)]
	return known || spaced && len(text) <= 10 && !bytes.ContainsAny(text, decimalDigits+" ")
}

// applyMultiplier takes into a value the K of "1.05K req/s".
func applyMultiplier(value float64, unit []byte) (float64, []byte) {
	if word, rest, ok := bytes.Cut(unit, []byte(" ")); ok && scales[string(word)].family == "count" {
		return value * scales[string(word)].factor, rest
	}
	return value, unit
}

// prefixed returns how many of base a unit is, if it is base with or without a prefix such as k.
func prefixed(unit, base string) (factor float64, ok bool) {
	prefix, ok := strings.CutSuffix(unit, base)
	factor, known := map[string]float64{"": 1, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}[prefix]
	return factor, ok && known && base != ""
}

// units brings the values of each series to the unit of its first that has one.
type units map[string]string

func (u units) convert(series []byte, value float64, unit []byte) (float64, error) {
	first, ok := u[string(series)]
	from := scales[string(unit)]
	// A bare number says nothing of the unit, except before a multiplier: 950, then 1.2 K.
	if !ok || first == "" && len(unit) > 0 && from.family != "count" {
		u[string(series)] = string(unit)
		return value, nil
	}
	if first == string(unit) || value == 0 {
		return value, nil
	}
	switch to := scales[first]; {
	case from.family != "" && from.family == to.family:
		return value * from.factor / to.factor, nil
	case len(unit) == 0: // a unit that is written only now and then
		return value, nil
	}
	for _, base := range []string{first, string(unit), withoutFirst(first)} { // 950 pps, then 1.05 kpps
		size, ok := prefixed(string(unit), base)
		if firstSize, firstOK := prefixed(first, base); ok && firstOK {
			return value * size / firstSize, nil
		}
	}
	return 0, fmt.Errorf("is not in %s, like the series' first", first)
}

func withoutFirst(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return text[size:]
}
