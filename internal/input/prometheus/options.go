package prometheus

import (
	"errors"
	"flag"
	"fmt"
	"net/url"
	"strings"
	"time"

	"lintel/internal/input/literal"
	"lintel/internal/metric"
	"lintel/internal/support/calendar"
)

// defaultSince is two weeks to learn the weekly season from, and one to look at.
const defaultSince = 21 * 24 * time.Hour

// Options say which history is read, and from where.
type Options struct {
	URL          string   // with any path prefix, and without /api/v1
	Match        []string // series selectors
	Since, Until Moment   // by default the three weeks up to now
	Labels       []metric.Label

	Username, PasswordFile string
	TokenFile              string
	CAFile                 string
	Tenant                 string
}

// A Moment is a time, or an age: so long before some later time. It is a flag.Value.
type Moment struct {
	Time time.Time
	Age  time.Duration
}

// Set reads an age such as 21d, a date, or a time in RFC 3339.
func (m *Moment) Set(text string) error {
	if age, err := calendar.Duration(text); err == nil {
		*m = Moment{Age: age}
		return nil
	}
	t, err := literal.Time([]byte(text), time.UTC)
	if err != nil || len(text) < len(time.DateOnly) { // a short number is an age without its unit
		return errors.New("it must be an age such as 21d, or a time such as 2026-03-01 or 2026-03-01T12:00:00Z")
	}
	*m = Moment{Time: time.Unix(0, t)}
	return nil
}

// String implements flag.Value. The flags' texts give the defaults.
func (*Moment) String() string { return "" }

// Before returns the time, counting an age back from end. A Moment that was not set has the usual age.
func (m Moment) Before(end time.Time, usual time.Duration) time.Time {
	switch {
	case !m.Time.IsZero():
		return m.Time
	case m.Age > 0:
		return end.Add(-m.Age)
	}
	return end.Add(-usual)
}

// Register defines a flag for each option.
func (o *Options) Register(flags *flag.FlagSet) {
	flags.StringVar(&o.URL, "prometheus", "", "read history from the Prometheus, or compatible server, at this `URL` instead of files")
	flags.Func("match", "the series to read, as a `selector` such as 'up{job=\"api\"}'; may be repeated", func(text string) error {
		o.Match = append(o.Match, text)
		return nil
	})
	flags.Var(&o.Since, "since", "where the history begins: a `time`, or an age counted back from --until (default 21d)")
	flags.Var(&o.Until, "until", "where it ends: a `time`, or an age such as 2h (default now)")
	flags.Func("label", "give every series from Prometheus the label `name=value`; name= removes it; may be repeated", func(text string) error {
		name, value, ok := strings.Cut(text, "=")
		if !ok || name == "" || name == nameLabel {
			return errors.New("it must be name=value, for a label other than " + nameLabel)
		}
		o.Labels = append(o.Labels, metric.Label{Name: name, Value: strings.Trim(value, `"`)})
		return nil
	})
	flags.StringVar(&o.Username, "prometheus-username", "", "the `user`, for basic authentication")
	flags.StringVar(&o.PasswordFile, "prometheus-password-file", "", "a `file` with that user's password")
	flags.StringVar(&o.TokenFile, "prometheus-token-file", "", "a `file` with a bearer token instead")
	flags.StringVar(&o.CAFile, "prometheus-ca-file", "", "a `file` of PEM certificates to trust instead of the system's")
	flags.StringVar(&o.Tenant, "prometheus-tenant", "", "the `tenant`, which is sent as X-Scope-OrgID")
}

// Span returns where the history begins and ends, in whole seconds.
func (o *Options) Span(now time.Time) (since, until time.Time) {
	if until = o.Until.Before(now, 0); until.After(now) {
		until = now
	}
	return o.Since.Before(until, defaultSince).Truncate(time.Second), until.Truncate(time.Second)
}

// Check finds what is wrong with the command line. It reads no file and contacts nobody.
func (o *Options) Check() error {
	if o.URL == "" {
		if len(o.Match)+len(o.Labels) > 0 || o.Since != (Moment{}) || o.Until != (Moment{}) || o.Username+o.PasswordFile+o.TokenFile+o.CAFile+o.Tenant != "" {
			return errors.New("--match, --since, --until, --label and the --prometheus-* flags need --prometheus URL")
		}
		return nil
	}
	address, err := o.address()
	if err != nil {
		return err
	}
	for _, text := range o.Match {
		if !selectorForm.MatchString(text) {
			return fmt.Errorf(`--match is %q: it must be a series selector such as up or {job="api"}, with no function, operator or range; counters become rates by themselves`, text)
		}
	}
	switch since, until := o.Span(time.Now()); {
	case len(o.Match) == 0:
		return errors.New(`--prometheus needs --match, with a selector such as '{job="api"}'`)
	case !since.Before(until):
		return fmt.Errorf("--since (%s) must be before --until (%s)", stamp(since), stamp(until))
	case (o.Username == "") != (o.PasswordFile == ""):
		return errors.New("--prometheus-username and --prometheus-password-file must be given together")
	case o.TokenFile != "" && o.Username != "" || address.User != nil && o.TokenFile+o.Username != "":
		return errors.New("give only one of --prometheus-token-file, --prometheus-username and a user in the URL")
	case o.CAFile != "" && address.Scheme != "https":
		return errors.New("--prometheus must begin with https for --prometheus-ca-file to be used")
	}
	return nil
}

// address never quotes the URL, which may hold a password.
func (o *Options) address() (*url.URL, error) {
	address, err := url.Parse(strings.TrimSpace(o.URL))
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" || strings.Contains(address.Path+address.Fragment+address.RawQuery, "@") {
		return nil, errors.New("--prometheus must be a URL such as http://localhost:9090, with any special characters of a password percent-encoded")
	}
	// People paste the address of the query page, or of the API.
	address.Path, address.RawPath = strings.TrimRight(address.Path, "/"), ""
	for _, suffix := range []string{"/graph", "/query", "/api/v1"} {
		address.Path = strings.TrimSuffix(address.Path, suffix)
	}
	return address, nil
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
