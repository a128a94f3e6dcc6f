package rules

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"lintel/internal/metric"
)

// A Selector chooses series. It is written like a rule's short match, as in cpu*{host="web-*"},
// and also takes the operators !=, =~ and !~ and the label __name__, as Prometheus does.
type Selector []matcher

type matcher struct {
	label   string
	pattern *regexp.Regexp
	negated bool
}

const (
	nameLabel = "__name__"
	quoted    = `"(?:[^"\\]|\\.)*"`
)

var (
	selectorForm = regexp.MustCompile(`(?s)^\s*(` + quoted + `|[^{"]*?)\s*(?:\{(.*)\})?\s*$`)
	matcherForm  = regexp.MustCompile(`^\s*(` + quoted + `|[^\s=!~,"']+)\s*(?:(=~|!~|!=|=)\s*(` + quoted + `|'[^']*')\s*)?(?:,|$)`)
)

// ParseSelector refuses a selector that every series could match, since that is mostly a mistake.
func ParseSelector(text string) (s Selector, err error) {
	malformed := fmt.Errorf(`%s is not written like cpu{host="web-*"}; in a shell, put the whole selector in single quotes`, text)
	parts := selectorForm.FindStringSubmatch(text)
	if parts == nil {
		return nil, malformed
	}
	if name := unquote(parts[1]); name != "" {
		if s, err = s.with(nameLabel, "=", name); err != nil {
			return nil, err
		}
	}
	for rest := parts[2]; strings.TrimSpace(rest) != ""; {
		switch m := matcherForm.FindStringSubmatch(rest); {
		case m == nil || m[2] == "" && m[1][0] != '"':
			return nil, malformed
		case m[2] == "": // Prometheus 3 writes {"http.requests",code="200"}
			rest = rest[len(m[0]):]
			s, err = s.with(nameLabel, "=", unquote(m[1]))
		default:
			rest = rest[len(m[0]):]
			s, err = s.with(unquote(m[1]), m[2], unquote(m[3]))
		}
		if err != nil {
			return nil, err
		}
	}
	if s.matches("", nil) {
		return nil, errors.New(`the selector needs a name or a label that a series must have; to choose every series, write {__name__=~".+"}`)
	}
	return s, nil
}

// unquote leaves text as it is where a backslash begins none of Go's escapes, as in the expression "a\.b".
func unquote(text string) string {
	if text == "" || text[0] != '"' && text[0] != '\'' || len(text) < 2 {
		return text
	}
	if plain, err := strconv.Unquote(text); err == nil {
		return plain
	}
	return text[1 : len(text)-1]
}

func (s Selector) with(label, operator, value string) (Selector, error) {
	if !strings.HasSuffix(operator, "~") {
		value = glob(value)
	}
	pattern, err := regexp.Compile(value) // unanchored first, so that an error quotes what the user wrote
	if err == nil {
		pattern, err = regexp.Compile(anchor(value))
	}
	return append(s, matcher{label, pattern, operator[0] == '!'}), err
}

// Matches treats a label that a series lacks as empty.
func (s Selector) Matches(identity string) bool { return s.matches(metric.Parse(identity)) }

func (s Selector) matches(name string, labels []metric.Label) bool {
	return !slices.ContainsFunc(s, func(m matcher) bool {
		value := ""
		if m.label == nameLabel {
			value = name
		} else if i := slices.IndexFunc(labels, func(l metric.Label) bool { return l.Name == m.label }); i >= 0 {
			value = labels[i].Value
		}
		return m.pattern.MatchString(value) == m.negated
	})
}
