package mapping

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func TestFaultsNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "m.yaml: the mapping is empty",
		"name: a\nlables: [b]\nkind: total": "line 2: unknown key \"lables\": the keys are",
		"name: a\nlables: [b]\nkind: sum":   "line 3: the kind \"sum\"",
		"name: a\nname: b":                  `line 2: "name" is given twice`,
		"name: a\ntime: @timestamp":         `line 2: found character that cannot start any token (indent with spaces, and put quotes`,
		"values: *":                         `line 1: `,
		"labels:\n\t- a":                    "indent with spaces",
		"labels:[a]":                        "line 1: expected keys and values with a space after the colon",
		"labels: host, zone":                "looks like several fields",
		"labels: [a, a]":                    `the name "a" is given twice`,
		"name: a\nlabels: [t\xfcr]":         "line 2: the text is not UTF-8",
		"time: “ts”":                        "typographic quotes",
		"name: [a, b]":                      "expected one word",
		"name:":                             "expected one word",
		"name: a.*":                         "may match several fields",
		"values: [a.*.b]":                   "only at the end",
		"values: []":                        "names no field",
		"value: a\nvalues: b":               "not both",
		"match: a":                          "match needs fields",
		"time_unit: fortnight":              "is not s, ms",
		"time_layout: yyyy-MM-dd":           "does not give a year",
		"time_layout: '%H:%M'":              "does not give a year",
		"time_layout: '%F %T %Z'":           "may use only",
		"time_unit: s\ntime_layout: '%F'":   "give one of them",
		"timezone: Mars/Olympus":            "not a time zone",
		strings.Repeat("#", maxFileBytes+1): "may have up to",
	} {
		if m, err := Parse("m.yaml", []byte(text)); m != nil || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.50q: got %v, want %s", text, err, want)
		}
	}
	if _, err := Load("missing.yaml"); !strings.Contains(fmt.Sprint(err), "missing.yaml") {
		t.Errorf("got %v", err)
	}
}

func TestSpellingsMeanTheSame(t *testing.T) {
	want, _ := Parse("m", []byte("each: rows\nlabels: [a.b]\nvalues: [c]"))
	for _, text := range []string{
		"\ufeffeach: rows[]\r\nlabels:\r\n  - $.a.b\r\nvalues: .rows[*].c\r\n",
		`{"each": "$.rows[*]", "labels": {"a.b": "a.b"}, "values": ["rows.c"]}`,
		"- {each: rows, labels: a.b, values: c} # one rule\n---\n",
	} {
		if got, err := Parse("m", []byte(text)); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestTimes(t *testing.T) {
	const want = 1790000000_500_000_000
	for settings, text := range map[string]string{
		"time_unit: s":                            "1790000000.5",
		"time_unit: 100ms":                        "17900000005",
		"time_unit: US":                           "1.7900000005e15",
		"time_unit: ns":                           "1790000000500000000",
		"timezone: Asia/Tokyo":                    "2026-09-21 23:13:20.5",
		"time_layout: '%m/%d/%y %I:%M:%S.%f %p'":  "9/21/26 2:13:20.500 PM",
		"time_layout: '%d/%b/%Y:%T %z'":           "21/Sep/2026:16:13:20.5 +0200",
		"time_layout: '%Y%m%d %H%M%S'":            "20260921 141320.5",
		"time_layout: 02.01.2006 15:04:05 Z07:00": "21.09.2026 14:13:20,5 Z",
	} {
		m, err := Parse("m", []byte(settings))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := m.Rules[0].ParseTime([]byte(text)); got != want {
			t.Errorf("%s: %s gives %d, %v", settings, text, got, err)
		}
	}
	seconds, _ := Parse("m", []byte("time_unit: s"))
	for _, text := range []string{"1790000000000", "1e300", "NaN", "soon"} {
		if got, err := seconds.Rules[0].ParseTime([]byte(text)); err == nil {
			t.Errorf("%s gives %d", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("- match: {a: b}\n  each: a[].b\n  labels: {c: $key, d_: 'e.*'}\n  value: f[0]\n  time_layout: '%F %T'\n- &a {time_unit: 10ms}\n- *a", "12.5")
	f.Fuzz(func(t *testing.T, text, when string) {
		m, err := Parse("m", []byte(text))
		if (m == nil) == (err == nil) || err != nil && !strings.HasPrefix(err.Error(), "m: ") {
			t.Fatalf("%v, %v", m, err)
		}
		if m != nil {
			_, _ = m.Rules[0].ParseTime([]byte(when))
		}
	})
}
