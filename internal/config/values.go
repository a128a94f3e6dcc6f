package config

import (
	"errors"
	"strings"
	"time"

	"lintel/internal/support/calendar"
)

// Duration is written as Go does (1.5s) or as Prometheus does (30d).
type Duration struct{ time.Duration }

// Decode implements envconfig.Decoder.
func (d *Duration) Decode(text string) (err error) {
	d.Duration, err = calendar.Duration(text)
	return err
}

// Span is a least and a most duration, written 5m..6h. One duration is both.
type Span struct{ Least, Most time.Duration }

// Decode implements envconfig.Decoder.
func (s *Span) Decode(text string) (err error) {
	least, most, two := strings.Cut(text, "..")
	if !two {
		most = least
	}
	if s.Least, err = calendar.Duration(least); err == nil {
		s.Most, err = calendar.Duration(most)
	}
	if err != nil || two && strings.HasPrefix(most, ".") {
		return errors.New("it must be a duration such as 90s or 5m, or a range such as 5m..6h")
	}
	return nil
}

func (s Span) String() string {
	if s.Least == s.Most {
		return s.Least.String()
	}
	return s.Least.String() + ".." + s.Most.String()
}

// Zone is a time zone given by its IANA name.
type Zone struct{ *time.Location }

// Decode implements envconfig.Decoder.
func (z *Zone) Decode(name string) (err error) {
	z.Location, err = calendar.Zone(name)
	return err
}

// List is comma-separated. Space around an item, and empty items, do not count.
type List []string

// Decode implements envconfig.Decoder.
func (l *List) Decode(text string) error {
	*l = split(text)
	return nil
}

func split(text string) (items List) {
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// URLs is a List that never prints, since a URL may hold a password.
type URLs struct{ List }

func (URLs) String() string { return Secret("").String() }

// GoString hides the URLs from %#v.
func (u URLs) GoString() string { return u.String() }

// Secret is text that never prints.
type Secret string

func (Secret) String() string { return "(hidden)" }

// GoString hides the secret from %#v.
func (s Secret) GoString() string { return s.String() }

// MarshalText hides the secret from JSON.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }
