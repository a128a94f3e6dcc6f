package files

import (
	"fmt"
	"strings"
	"testing"
)

func TestStrays(t *testing.T) {
	// A row is "series:minute", or a minute alone. Each case lists the lines that are skipped.
	for rows, want := range map[string]string{
		"1 2 9999 4 5":                         "4",
		"9999 2 3 4 5 6":                       "2",
		"1 2 3 9999 5":                         "5",
		"1 2 9999 4 5 8888 7 8":                "4 7",
		"9 8 7 6 9999 4 3 2 1":                 "6",
		"a:1 b:1 a:9999 b:9999 a:3 b:3":        "4 5",
		"a:1 a:2 a:3 b:9999 b:2 b:3":           "5",
		"1 2 3 9999":                           "", // the last row
		"1 2 9999 10000 10001":                 "", // a gap
		"1 2 5000 9999 10000":                  "", // a row between two gaps
		"1 2 50 4 5":                           "", // a little early
		"0 2000 1000 3000 4000":                "", // sparse rows, swapped
		"0 1000 2000 3000 0 1000 2000":         "", // joined files
		"a:1 a:9999 b:1 b:2 b:3":               "", // sorted by series
		"a:1 b:9001 a:2 b:9002 a:3 b:9003":     "", // clocks that differ
		"5000 5001 1 5003 5004 5005 5006":      "", // far behind: only that row is late
		"1 2 3 9998 9999 4 5 6 7 8 9 10 11 12": "", // not alone
	} {
		content := "series,time,value\n"
		for row := range strings.FieldsSeq(rows) {
			series, minute := "s", 0
			if name, rest, ok := strings.Cut(row, ":"); ok {
				series, row = name, rest
			}
			if _, err := fmt.Sscan(row, &minute); err != nil {
				t.Fatal(err)
			}
			content += fmt.Sprintf("%s,%d,1\n", series, 1_790_000_000+60*minute)
		}
		got := readAll(writeFile(t, "kiln.csv", content), nil)
		var skipped []string
		for _, problem := range got.problems {
			line, _, _ := strings.Cut(problem, ": the time ")
			skipped = append(skipped, line)
		}
		if got.err != nil || strings.Join(skipped, " ") != want || len(got.samples)+len(skipped) != len(strings.Fields(rows)) {
			t.Errorf("%s: %d samples, %v, %v", rows, len(got.samples), got.problems, got.err)
		}
	}
}

func TestAStrayIsFoundWhereverBatchesEnd(t *testing.T) {
	const series, rows = 3000, 5 * 3000
	for _, stray := range []int{0, batchSize - 1, batchSize, 2*batchSize - 1} {
		var content strings.Builder
		content.WriteString("series,time,value\n")
		for i := range rows {
			year := 2026
			if i == stray {
				year = 2062
			}
			fmt.Fprintf(&content, "s%d,%d-03-%02d,%d\n", i%series, year, 1+i/series, i)
		}
		got := readAll(writeFile(t, "kiln.csv", content.String()), nil)
		if got.err != nil || len(got.samples) != rows-1 || len(got.problems) != 1 || !strings.HasPrefix(got.problems[0], fmt.Sprintf("%d: the time 2062", stray+2)) {
			t.Fatalf("row %d: %d samples, %v, %v", stray, len(got.samples), got.problems, got.err)
		}
		for i, sample := range got.samples {
			if i >= stray {
				i++
			}
			if want := fmt.Sprintf("s%d 2026-03-%02dT00:00:00 %d", i%series, 1+i/series, i); sample != want {
				t.Fatalf("got %s, want %s", sample, want)
			}
		}
	}
}
