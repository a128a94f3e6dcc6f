package rules

import (
	"strings"
	"testing"
)

func TestSelectors(t *testing.T) {
	all := []string{`cpu`, `cpu{host="web-1"}`, `cpu{host="db,1",zone="b"}`, `disk.free{"mount point"="C:\\data"}`, `"a{b"`}
	for text, want := range map[string]string{
		`cpu`:                                 "012",
		` c?u { host = "web-*" , } `:          "1",
		`cpu{host!="web-*"}`:                  "02",
		`cpu{host=""}`:                        "0",
		`{host=~"web-\d|db"}`:                 "1",
		`{host=~"web-\\d"}`:                   "1",
		`{host='db,1',zone!~"a|c"}`:           "2",
		`{"disk.free"}`:                       "3",
		`disk.free{"mount point"="C:\\data"}`: "3",
		`"a{b"`:                               "4",
		`{__name__=~".+"}`:                    "01234",
		`cp`:                                  "",
	} {
		s, err := ParseSelector(text)
		got := ""
		for i, series := range all {
			if s.Matches(series) {
				got += string(rune('0' + i))
			}
		}
		if err != nil || got != want {
			t.Errorf("%s matches %q, want %q; %v", text, got, want, err)
		}
	}
}

func TestSelectorsThatAreRefused(t *testing.T) {
	for want, texts := range map[string][]string{
		"every series":  {``, ` `, `{}`, `*`, `**{}`, `{host="*"}`, `{host!="a"}`, `{__name__=~".*"}`},
		"single quotes": {`cpu{host=a}`, `cpu{host="a"`, `cpu{host}`, `host="a"`, `cpu{a="1" b="2"}`, `cpu{a=="1"}`, `cpu{a="1"}[5m]`},
		"missing":       {`cpu{host=~"(a"}`},
	} {
		for _, text := range texts {
			if _, err := ParseSelector(text); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", text, err, want)
			}
		}
	}
}

func FuzzSelector(f *testing.F) {
	f.Add(`cpu*{host=~"a|b","x y"!='1'}`, `cpu{host="a"}`)
	f.Fuzz(func(_ *testing.T, text, series string) {
		if s, err := ParseSelector(text); err == nil {
			s.Matches(series)
		}
	})
}
