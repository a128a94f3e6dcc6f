package files

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

// A reading is all that a file gave. A sample is written as "series time value".
type reading struct {
	samples, problems, notes []string
	err                      error
}

func readAll(path string, stdin io.Reader, args ...string) (got reading) {
	var o Options
	flags := flag.NewFlagSet("test", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	o.Register(flags)
	if got.err = flags.Parse(args); got.err != nil {
		return got
	}
	r, err := Open(path, stdin, o)
	if err != nil {
		return reading{err: err}
	}
	var b Batch
	for err = r.Read(&b); err == nil; err = r.Read(&b) {
		for _, s := range b.Samples {
			got.samples = append(got.samples, fmt.Sprintf("%s %s %v", s.Series, time.Unix(0, s.Time).UTC().Format("2006-01-02T15:04:05.999999999"), s.Value))
		}
		for _, p := range b.Problems {
			got.problems = append(got.problems, fmt.Sprintf("%d: %v", p.Line, p.Err))
		}
		got.notes = append(got.notes, b.Notes...)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	got.err = errors.Join(err, r.Close())
	return got
}

func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// A fileCase wants samples parted by " | ". Its problems, note and err are parts of the
// text wanted, or empty for none.
type fileCase struct {
	name, content, flags string
	want                 string
	problems, note, err  string
}

func runCases(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			got := readAll(writeFile(t, "kiln.csv", c.content), nil, strings.Fields(c.flags)...)
			if samples := strings.Join(got.samples, " | "); samples != c.want {
				t.Errorf("samples:\n got %s\nwant %s", samples, c.want)
			}
			errText := ""
			if got.err != nil {
				errText = got.err.Error()
			}
			for _, text := range [][2]string{{strings.Join(got.problems, " | "), c.problems}, {strings.Join(got.notes, " | "), c.note}, {errText, c.err}} {
				if !strings.Contains(text[0], text[1]) || text[1] == "" && text[0] != "" {
					t.Errorf("got %q, want %q", text[0], text[1])
				}
			}
		})
	}
}

func TestPlainFiles(t *testing.T) {
	runCases(t, []fileCase{
		{name: "one series", content: "timestamp,value\r\n2026-03-01 12:00:00,1.5\r\n\r\n2026-03-01 12:01:00,\r\n",
			want: "kiln 2026-03-01T12:00:00 1.5 | kiln 2026-03-01T12:01:00 NaN"},
		{name: "a value column among others", content: "t,y,mean,outlier\n1916.2853,-0.929325,,\n1917.5607,2,0.5,0",
			want: "kiln 1970-01-01T00:31:56.2853 -0.929325 | kiln 1970-01-01T00:31:57.5607 2", note: "mean"},
		{name: "long", content: "series,ts,value\n\"a{z=\"\"1\"\",b=\"\"2\"\"}\",60,1\na{z=\"1\",b=\"2\"},120,2\n",
			want: `a{b="2",z="1"} 1970-01-01T00:01:00 1 | a{b="2",z="1"} 1970-01-01T00:02:00 2`},
		{name: "repeats and rewinds", content: "t,y\n1,1\n2,2\n2,3\n1,4\n",
			want: "kiln 1970-01-01T00:00:01 1 | kiln 1970-01-01T00:00:02 2 | kiln 1970-01-01T00:00:02 3 | kiln 1970-01-01T00:00:01 4"},
		{name: "bad rows", content: "t,y\n1,1\nsoon,2\n3,high\n4,4\n", want: "kiln 1970-01-01T00:00:01 1 | kiln 1970-01-01T00:00:04 4",
			problems: `4: the value "high" is not a number`},
		{name: "local time", content: "time,value\n2026-03-01 13:00,1\n", flags: "--timezone Europe/Berlin", want: "kiln 2026-03-01T12:00:00 1"},
		{name: "JSON Lines", content: "{\"series\":\"a\",\"ts\":1,\"value\":1}\n\n{\"ts\":2,\"value\":2}\n{\"value\":3}\n",
			want: "a 1970-01-01T00:00:01 1 | kiln 1970-01-01T00:00:02 2", problems: "4: undecodable: the sample has no time"},
		{name: "a line too long", content: "t,y\n1,1\n" + strings.Repeat("x", maxLineBytes+2*chunkSize) + "\n2,2\n",
			want: "kiln 1970-01-01T00:00:01 1 | kiln 1970-01-01T00:00:02 2", problems: "3: the line is over the limit"},
		{name: "fields beside the value", content: `{"ts":1,"host":"a","namespace":"b","value":1}` + "\n" + `{"ts":2,"Host":"b","value":2}`,
			want: "kiln 1970-01-01T00:00:01 1 | kiln 1970-01-01T00:00:02 2", note: `ignoring the fields "host", "namespace"; what tells series apart goes under "labels"`},
		{name: "a field for each series", content: `{"ts":1,"cpu":1,"mem":2}`, want: "cpu 1970-01-01T00:00:01 1 | mem 1970-01-01T00:00:01 2"},
		{name: "empty", err: "kiln.csv: no usable row"},
		{name: "only a header", content: "time,value\n", err: "no usable row"},
		{name: "only bad rows", content: "{\"ts\":1}\n", problems: "1: ", err: `no usable row; line 1: undecodable: the object has no "value"`},
	})
}

func TestLongInputInPieces(t *testing.T) {
	var content strings.Builder
	content.WriteString("series,time,value\n")
	const rows = 40_000
	for i := range rows {
		fmt.Fprintf(&content, "series%d,%d,%d\n", i%7, i, i)
	}
	got := readAll("-", iotest.HalfReader(strings.NewReader(content.String())))
	if len(got.samples) != rows || got.err != nil || len(got.problems) > 0 {
		t.Fatalf("%d samples, %v, %v", len(got.samples), got.problems, got.err)
	}
	for i, sample := range got.samples {
		if want := fmt.Sprintf("series%d %s %d", i%7, time.Unix(int64(i), 0).UTC().Format("2006-01-02T15:04:05"), i); sample != want {
			t.Fatalf("got %s, want %s", sample, want)
		}
	}
}

func TestReadDoesNotWaitForAnOpenPipe(t *testing.T) {
	for _, sent := range []string{"time,value\n1,1\n2,", "\n{\"ts\":1,\"value\":1}\n", "[\n{\"ts\":1,\n\"value\":1},\n"} {
		t.Run(sent, func(t *testing.T) {
			t.Parallel()
			pipe, writer := io.Pipe()
			defer writer.Close()
			go fmt.Fprint(writer, sent)
			r, err := Open("-", pipe, Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			var b Batch
			if err := r.Read(&b); err != nil || len(b.Samples) != 1 || b.Lines[0] != 2 || string(b.Samples[0].Series) != "stdin" {
				t.Fatalf("got %v on lines %v, %v", b.Samples, b.Lines, err)
			}
		})
	}
}
