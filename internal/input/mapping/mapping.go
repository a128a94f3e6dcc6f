// Package mapping loads the file that says where a JSON object has its samples.
package mapping

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"lintel/internal/input/literal"
	"lintel/internal/metric"
)

// Fields that stand for something outside the object.
const (
	RecordKey  = "$key"
	RecordTime = "$timestamp"
	Member     = "$member" // the name of the member, where Each goes over an object
)

// A Mapping is a list of rules, of which the first that fits an object reads it.
// It does not change once it is loaded.
type Mapping struct {
	Rules   []Rule
	Indexed bool // a path picks an element of an array
}

// A Rule describes one shape of object. A path has its parts joined by dots.
// What a rule leaves empty is worked out as it is without a mapping.
type Rule struct {
	Line   int
	Match  []Field  // the text, in Name, that each of these fields must have
	Each   []string // the arrays to go over, the outermost first
	Prefix string
	Name   string
	Time   string
	Labels []Field // empty but not nil for no labels
	Values []Field
	Kind   metric.Kind

	TimeUnit   time.Duration
	TimeLayout string // as the time package has it
	Zone       *time.Location
}

// A Field is a path, and the name that its label or series gets. If the path ends in *,
// Name stands before what the * matches.
type Field struct{ Path, Name string }

// Matches reports whether a path is the field's, and returns what a * stood for.
func (f Field) Matches(path []byte) (rest []byte, ok bool) {
	stem, wild := strings.CutSuffix(f.Path, "*")
	if len(path) < len(stem) || string(path[:len(stem)]) != stem {
		return nil, false
	}
	return path[len(stem):], wild || len(path) == len(stem)
}

// Wild reports whether the path ends in *.
func (f Field) Wild() bool { return strings.HasSuffix(f.Path, "*") }

// NamesValues reports whether the rule says where the numbers are. Otherwise they are found as without a mapping.
func (r *Rule) NamesValues() bool { return len(r.Values) > 0 || len(r.Each) > 0 }

// ReadsTime reports whether the rule says how times are written.
func (r *Rule) ReadsTime() bool { return r.TimeUnit != 0 || r.TimeLayout != "" || r.Zone != nil }

// ParseTime returns Unix nanoseconds. Its error completes a sentence that begins with the text.
// RFC 3339 is always taken, so that what `processor produce` sends can share the topic.
func (r *Rule) ParseTime(text []byte) (int64, error) {
	if r.TimeLayout != "" {
		zone := r.Zone
		if zone == nil {
			zone = time.UTC
		}
		t, err := time.ParseInLocation(r.TimeLayout, string(text), zone)
		switch {
		case err == nil && (t.Year() < 1678 || t.Year() > 2261):
			return 0, literal.ErrTimeRange
		case err == nil:
			return t.UnixNano(), nil
		}
		if ns, err := literal.Date(text, r.Zone); err == nil && len(text) > 10 && text[10] == 'T' {
			return ns, nil
		}
		return 0, fmt.Errorf("does not fit the time_layout of the mapping in line %d", r.Line)
	}
	if _, number := literal.Float(text); number && r.TimeUnit != 0 {
		return literal.Count(text, r.TimeUnit)
	}
	return literal.Time(text, r.Zone)
}

// String writes the paths of the rule as a mapping file has them.
func (r *Rule) String() string {
	var text strings.Builder
	line := func(key, value string) {
		if value != "" {
			fmt.Fprintf(&text, "%s: %s\n", key, value)
		}
	}
	line("each", quote(strings.Join(r.Each, "[].")))
	line("name", quote(r.Name))
	line("time", quote(r.Time))
	if r.Labels != nil {
		line("labels", fieldList(r.Labels))
	}
	if len(r.Values) > 0 {
		line("values", fieldList(r.Values))
	}
	return text.String()
}

func fieldList(fields []Field) string {
	var items []string
	for _, f := range fields {
		if f.Name == f.Path || f.Name == "" {
			items = append(items, quote(f.Path))
		} else {
			items = append(items, quote(f.Name)+": "+quote(f.Path))
		}
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func quote(text string) string {
	if strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789_.$") == "" && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text)
}
