package rules

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
)

func mustParse(t *testing.T, text string) *Set {
	t.Helper()
	set, err := Parse("rules.yaml", []byte(text), series.Config{RawAlerts: true})
	if err != nil {
		t.Fatal(err)
	}
	return set
}

var everySetting = fmt.Sprintf(`
rules:
  - direction: up
    absent_after: 1d12h
  - match: {name: "disk_*"}
    kind: counter
    min_deviation: 2.5
    min_relative_deviation: 10%%
    sensitivity: %v
    timezone: Europe/Berlin
    model: paper
  - match: disk_free{host="lab-*"}
    ignore: true
    expose: yes
    direction: down
    absent_after: never
`, series.DefaultSensitivity)

func TestLaterEntriesChangeEarlierOnes(t *testing.T) {
	set := mustParse(t, everySetting)
	if got, want := *set.For("cpu"), (Rule{AbsentAfter: 36 * time.Hour, Series: series.Config{RawAlerts: true, Direction: series.Up}}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	got := *set.For(`disk_free{host="lab-1"}`)
	if got.Series.Location.String() != "Europe/Berlin" || got.Series.Model == nil {
		t.Errorf("zone %v, model %v", got.Series.Location, got.Series.Model)
	}
	got.Series.Location, got.Series.Model = nil, nil
	want := Rule{Ignore: true, Expose: true, Series: series.Config{
		RawAlerts: true, Kind: metric.Counter, Direction: series.Down,
		MinDeviation: 2.5, MinRelativeDeviation: 0.1, Sensitivity: series.DefaultSensitivity,
	}}
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSeriesShareRules(t *testing.T) {
	set := mustParse(t, everySetting)
	found := make([]*Rule, 8)
	var group sync.WaitGroup
	for i := range found {
		group.Go(func() { found[i] = set.For(fmt.Sprintf(`disk_used{n="%d"}`, i)) })
	}
	group.Wait()
	for _, rule := range found {
		if rule != found[0] || rule == set.For("cpu") {
			t.Fatal("series that match the same entries must share one rule, and only they")
		}
	}
}

func TestMatching(t *testing.T) {
	for _, c := range []struct{ match, yes, no string }{
		{`cpu`, `cpu{a="1"}`, `cpu2`},
		{`"*_total"`, `a/b_total`, `a_total_bytes`},
		{`a.b?`, `a.bc`, `axbc`},
		{`'C:\*'`, `C:\data`, `C:data`},
		{`'{job="api"}'`, `up{job="api"}`, `up{job="api2"}`},
		{`{name: [a, "b*"]}`, `bc`, `ab`},
		{`{name: {regex: 'a|b\d+'}}`, `b12`, `ab1`},
		{`{labels: {code: 500, host: "web-*"}}`, `a{code="500",host="web-1"}`, `a{code="500",host="db-1"}`},
		{`{labels: {env: ""}}`, `a`, `a{env="prod"}`},
		{`{labels: {env: "?*"}}`, `a{env="prod"}`, `a`},
		{`{name: "GET /{id}"}`, `"GET /{id}"`, `GET /`},
	} {
		set := mustParse(t, "- ignore: true\n  match: "+c.match)
		if !set.For(c.yes).Ignore || set.For(c.no).Ignore {
			t.Errorf("%s must match %s and not %s", c.match, c.yes, c.no)
		}
	}
}

func TestFilesWithoutRules(t *testing.T) {
	for _, text := range []string{"", "# none yet\n", "rules:\n", "rules: []", "\ufeff---\r\n"} {
		if set := mustParse(t, text); set.Len() != 0 || !set.For("a").Series.RawAlerts {
			t.Errorf("%q has rules, or lost the defaults", text)
		}
	}
	if set, err := Parse("", nil, series.Config{RawAlerts: true}); err != nil || !set.For("a").Series.RawAlerts {
		t.Errorf("no file: %v", err)
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	for third, want := range map[string]string{
		`    directon: up`:                       `unknown key "directon"`,
		`    name: cpu`:                          `belongs under "match"`,
		`    direction: sideways`:                `"sideways" is not one of both, down, up`,
		`    direction:`:                         "needs one value",
		`    ignore: false`:                      "repeated",
		`    kind: [gauge]`:                      "needs one value",
		`    min_deviation: -1`:                  "0 or more",
		`    min_relative_deviation: 20`:         "20 would be 2000%: did you mean 20%?",
		`    min_relative_deviation: NaN`:        "0 or more",
		`    sensitivity: 1e9`:                   "sensitivity",
		`    timezone: Mars/Olympus`:             "not a time zone",
		`    model: nowhere.json`:                "nowhere.json",
		`    absent_after: 10`:                   "not a duration",
		`    absent_after: 1d-2h`:                "not a duration",
		`    match:`:                             "match must be",
		`    match: cpu{host=a}`:                 "not written like",
		`    match: cpu{host!="a"}`:              "only operator",
		`    match: cpu{host=~"a"}`:              "only operator",
		`    match: {nam: cpu}`:                  `unknown key "nam"`,
		`    match: {name: 'cpu{host="a"}'}`:     "has no labels",
		`    match: {name: {regex: "a)|(b"}}`:    "regexp",
		`    match: {name: []}`:                  "empty",
		`    match: {labels: {host: }}`:          "expected a pattern",
		`    match: {labels: {host: {glob: a}}}`: `unknown key "glob"`,
		`    match: *.total`:                     "needs quotes",
		`    match: *_total`:                     "needs quotes",
		`    direction: up: down`:                "not allowed",
		`  - match: cpu`:                         "sets nothing",
		`  - cpu`:                                "a rule must be",
		`defaults: {}`:                           `unknown key "defaults"`,
	} {
		_, err := Parse("rules.yaml", []byte("rules:\n  - ignore: true\n"+third+"\n"), series.Config{})
		if err == nil || !strings.HasPrefix(err.Error(), "rules.yaml: line 3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want line 3 and %q", third, err, want)
		}
	}
}

func TestEveryFaultIsListed(t *testing.T) {
	_, err := Parse("r", []byte("- kind: x\n- ignore: true\n---\n- direction: y\n"), series.Config{})
	if err == nil || !strings.Contains(err.Error(), "line 1: kind") || !strings.Contains(err.Error(), "line 4: direction") {
		t.Errorf("got %v", err)
	}
}

func TestModelFileIsFoundBesideTheRules(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "rules.yaml")
	if _, err := Parse(path, []byte("- model: fixed.json\n"), series.Config{}); err == nil || !strings.Contains(err.Error(), filepath.Join(folder, "fixed.json")) {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everySetting, `disk_free{host="a"}`)
	f.Add("- &a {match: {name: &n [*n, {regex: '('}]}, ignore: yes}\n- *a", "a")
	f.Fuzz(func(t *testing.T, text, identity string) {
		set, err := Parse("rules.yaml", []byte(text), series.Config{})
		if err == nil && set.For(identity) != set.For(identity) { //nolint:staticcheck // two calls must agree
			t.Fatal("one series has two rules")
		}
	})
}

func TestDocumentedRulesLoad(t *testing.T) {
	example := regexp.MustCompile("(?s)```yaml\n(rules:.*?)```")
	for _, page := range []string{"reference/rules.md", "guide/tune-it.md"} {
		text, err := os.ReadFile(filepath.Join("../../docs", page))
		if err != nil {
			t.Fatal(err)
		}
		if found := example.FindSubmatch(text); found == nil || mustParse(t, string(found[1])).Len() == 0 {
			t.Errorf("%s shows no rules", page)
		}
	}
}

func TestInvisibleFaultsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"- expose: true\n  match: caf\xe9 au lait\n": "line 2: this is not UTF-8",
		"rules:\n\t- expose: true\n":                 "line 2 is indented with a tab",
	} {
		if _, err := Parse("rules.yaml", []byte(text), series.Config{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}
