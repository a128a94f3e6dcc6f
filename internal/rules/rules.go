// Package rules gives each series its settings, from a YAML file of rules.
package rules

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/series"
)

// A Rule is all the settings of a series. Many series share one, and none may change it.
type Rule struct {
	Ignore      bool
	Expose      bool             // Prometheus may scrape the series' band
	AbsentAfter time.Duration    // 0 is never
	Severity    message.Severity // of an incident with this series; 0 leaves it to the judgement
	Series      series.Config
}

// BandLabel names the metric in every band that Lintel exposes. A series that has this label is such a band,
// which Prometheus has written back to the input. Modelling it would repeat each event, and make bands of bands.
const BandLabel = "lintel_metric"

var ignored = Rule{Ignore: true}

// A Set is the entries of a rules file. It is safe for concurrent use.
type Set struct {
	defaults Rule
	entries  []entry
	merged   sync.Map // from a string with a flag for each entry that matches, to the *Rule
}

// An entry is one item of the file.
type entry struct {
	place    string         // the file and line
	name     *regexp.Regexp // nil matches any
	labels   []labelPattern
	settings []setting
}

type labelPattern struct {
	name  string
	value *regexp.Regexp
}

// A setting makes the change that one key of an entry asks for.
type setting func(*Rule)

// Len returns the number of entries.
func (s *Set) Len() int { return len(s.entries) }

// For returns the settings of a series: the defaults, changed by every entry that
// matches, in the file's order. Lintel's own bands are always ignored. It never returns nil.
func (s *Set) For(identity string) *Rule {
	if isBand(identity) {
		return &ignored
	}
	if len(s.entries) == 0 {
		return &s.defaults
	}
	name, labels := metric.Parse(identity)
	matches := make([]byte, len(s.entries))
	for i := range s.entries {
		if s.entries[i].matches(name, labels) {
			matches[i] = 1
		}
	}
	rule, ok := s.merged.Load(string(matches))
	if !ok {
		rule, _ = s.merged.LoadOrStore(string(matches), s.merge(matches))
	}
	return rule.(*Rule) // nothing else is stored
}

func isBand(identity string) bool {
	if !strings.Contains(identity, BandLabel) { // spares nearly every series the parsing
		return false
	}
	_, labels := metric.Parse(identity)
	return slices.ContainsFunc(labels, func(l metric.Label) bool { return l.Name == BandLabel })
}

// Unmatched returns the file and line of each entry that has matched no series given to For.
func (s *Set) Unmatched() (places []string) {
	for i, e := range s.entries {
		matched := false
		for matches := range s.merged.Range {
			matched = matched || matches.(string)[i] == 1 // nothing else is a key
		}
		if !matched {
			places = append(places, e.place)
		}
	}
	return places
}

// ShortestAbsence returns the least absent_after that an entry sets, or 0 if none does.
func (s *Set) ShortestAbsence() (shortest time.Duration) {
	for _, e := range s.entries {
		var rule Rule
		for _, set := range e.settings {
			set(&rule)
		}
		if rule.AbsentAfter > 0 && (shortest == 0 || rule.AbsentAfter < shortest) {
			shortest = rule.AbsentAfter
		}
	}
	return shortest
}

func (s *Set) merge(matches []byte) *Rule {
	rule := s.defaults
	for i, e := range s.entries {
		if matches[i] == 1 {
			for _, set := range e.settings {
				set(&rule)
			}
		}
	}
	return &rule
}

// matches treats a label that a series lacks as empty, as Prometheus does.
func (e *entry) matches(name string, labels []metric.Label) bool {
	if e.name != nil && !e.name.MatchString(name) {
		return false
	}
	for _, pattern := range e.labels {
		value := ""
		if i := slices.IndexFunc(labels, func(l metric.Label) bool { return l.Name == pattern.name }); i >= 0 {
			value = labels[i].Value
		}
		if !pattern.value.MatchString(value) {
			return false
		}
	}
	return true
}
