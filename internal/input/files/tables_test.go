package files

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"lintel/internal/metric"
)

const (
	cleanLong = "series,time,value\ntür,2026-03-13 12:00:00,1234.5\ntür,2026-03-13 12:01:00,-2\n"
	wantLong  = "tür 2026-03-13T12:00:00 1234.5 | tür 2026-03-13T12:01:00 -2"
)

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func zip(t testing.TB, text string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, text); err != nil || w.Close() != nil {
		t.Fatal("gzip failed")
	}
	return packed.String()
}

func TestSavedCopiesReadAlike(t *testing.T) {
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanLong) }
	utf16 := encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), edit(",", "\t", "\n", "\r\n"))
	cases := []fileCase{
		{name: "clean", content: cleanLong},
		{name: "byte-order mark", content: "\ufeff" + edit("series", `"series"`)},
		{name: "UTF-16", content: utf16},
		{name: "UTF-16 unmarked", content: encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanLong)},
		{name: "UTF-32", content: encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanLong)},
		{name: "gzip", content: zip(t, utf16)},
		{name: "code page", content: encode(t, charmap.Windows1252, cleanLong), note: "--encoding"},
		{name: "two encodings", content: strings.Replace(cleanLong, "ü", "\xfc", 1), note: "line 2 is not UTF-8"},
		{name: "full-width digits and padding", content: edit("1234.5", "１２３４．５", "tür", "tür\x00")},
		{name: "code fence", content: "```\n" + cleanLong + "```\n", note: "above the header"},
		{name: "named code page", content: encode(t, charmap.Macintosh, edit("\n", "\r")), flags: "--encoding macintosh"},
		{name: "semicolons", content: edit(",", ";", "1234.5", "1.234,5")},
		{name: "sep hint", content: "sep=|\n" + edit(",", "|"), note: "above the header"},
		{name: "quoted decimal comma", content: edit("1234.5", `"1234,5"`)},
		{name: "grouped", content: edit("1234.5", `"1,234.50"`, "-2", "(2)")},
		{name: "grouped with spaces", content: edit(",", "\t", "1234.5", "1\u202f234,5", "-2", "−2")},
		{name: "padded", content: edit(",", " , ", "\n", ",,\n")},
		{name: "titles", content: "Kiln report; week 11\nDate,2026-03-14\nTime,Local\n,,\n" + cleanLong, note: "header in line 5"},
		{name: "empty rows and comments", content: edit("1234.5\n", "1234.5\n,,\n\n# fired\n")},
		{name: "joined files", content: edit("1234.5\n", "1234.5\n\ufeffseries,time,value\n")},
		{name: "header case", content: edit("series,time,value", "Metric Name,TIME (UTC),Value [°C]")},
		{name: "no header", content: edit("series,time,value\n", "")},
		{name: "row numbers", content: ",series,time,value\n0,tür,1773403200,1234.5\n1,tür,1773403260,-2\n", note: "ignoring"},
		{name: "date and time apart", content: "Date;Time;Name;Reading\n13.03.2026;12:00;tür;1234,5\n13.03.2026;12:01;tür;-2\n"},
		{name: "line break in a cell", content: edit("value\n", "value,remark\n", "1234.5", "1234.5,\"a\n\"\"b\"\",c\""), note: `"remark"`},
		{name: "spaces between cells", content: "series  time  value\ntür  1773403200  1234.5\ntür 1773403260 -2 \n"},
		{name: "newest first", content: "series,time,value\ntür,1773403260,-2\ntür,1773403200,1234.5\n", note: "newest rows come first"},
		{name: "spreadsheet days", content: "series,time,value\ntür,46094.5,1234.5\ntür,46094.50069,-2\n", note: "--time-unit"},
		{name: "compact dates", content: "series,time,value\ntür,20260313120000,1234.5\ntür,20260313120100,-2\n"},
		{name: "JSON array", content: "[\n {\n  \"series\": \"tür\", \"x\": \"}\\\"\",\n  \"ts\": \"13 March 2026 12:00\",\n  \"value\": 1234.5\n },{\"series\":\"tür\",\"ts\":1773403260,\"value\":-2}\n]\n", note: `ignoring the fields "x"`},
		{name: "JSON newest first", content: `[{"series":"tür","ts":1773403260,"value":-2},{"series":"tür","ts":1773403200,"value":1234.5}]`, note: "newest"},
		{name: "Graphite", content: "# dump\ntür 1234.5 1773403200\ntür -2 1773403260\n"},
	}
	for i := range cases {
		cases[i].want = wantLong
		// A pipe may hand over its bytes in any pieces.
		got := readAll("-", iotest.OneByteReader(strings.NewReader(cases[i].content)), strings.Fields(cases[i].flags)...)
		if strings.Join(got.samples, " | ") != wantLong || got.err != nil {
			t.Errorf("%s, from a pipe: %+v", cases[i].name, got)
		}
	}
	runCases(t, cases)
}

func TestDateSpellings(t *testing.T) {
	for _, text := range []string{
		"2026-03-13T15:04:00+00:00", "2026/3/13 15:04", "2026.03.13 15.04.00", "13/03/2026 15:04", "3/13/26 3:04 PM", "3/13/2026, 3:04:00\u202fp.m.",
		"13.3.2026 15:04 Uhr", "13-Mar-26 15:04", "March 13th, 2026 at 3:04pm", "Mar 13, 2026 @ 15:04:00.000", "13. März 2026 15:04",
		"Fri, 13 Mar 2026 16:04:00 +0100", "Fri Mar 13 15:04:00 UTC 2026", "Fri Mar 13 2026 10:04:00 GMT-0500 (Central Daylight Time)",
		"13/Mar/2026:15:04:00 +0000", "2026-03-13 16:04:00 +0100 CET", "2026-03-13 11:04 EDT", "2026-03-13 16:04 UTC+1", "20260313T150400Z",
		"2026-03-13T16:04+01:00[Europe/Berlin]", "2026年3月13日 15:04", "15:04 13-03-2026", "'2026-03-13 15:04", "1,773,414,240", "1773414240,0",
	} {
		got := readAll("-", strings.NewReader("time;value\n"+text+";1\n"))
		if want := "stdin 2026-03-13T15:04:00 1"; len(got.samples) != 1 || got.samples[0] != want {
			t.Errorf("%s: %+v", text, got)
		}
	}
}

func TestAmbiguity(t *testing.T) {
	const dates = "time,value\n01/02/2026 12:00 AM,1\n"
	var longWait strings.Builder
	for minute := range 20_000 { // the 13th comes long after the head
		longWait.WriteString(time.Date(2026, 2, 1, 0, minute, 0, 0, time.UTC).Format("02/01/2006 15:04") + ",1\n")
	}
	if got := readAll(writeFile(t, "a.csv", longWait.String()), nil); len(got.samples) != 20_000 || got.samples[0] != "a 2026-02-01T00:00:00 1" {
		t.Errorf("%d samples, %v", len(got.samples), got.err)
	}
	runCases(t, []fileCase{
		{name: "day or month", content: dates, err: `line 2: the time "01/02/2026 12:00 AM" may have the day or the month first: settle it with --date-order`},
		{name: "day or month in JSON", content: `{"ts":"01/02/2026","value":1}`, err: "--date-order"},
		{name: "day first by flag", content: dates, flags: "--date-order dmy", want: "kiln 2026-02-01T00:00:00 1"},
		{name: "month first by a later row", content: dates + "01/13/2026,2\n14/01/2026,3\n", want: "kiln 2026-01-02T00:00:00 1 | kiln 2026-01-13T00:00:00 2", problems: `4: the time "14/01/2026" is no date in the order "mdy"`},
		{name: "year first or last", content: "t,y\n26-03-01,1\n", problems: "--date-order ymd", err: "--date-order ymd"},
		{name: "year first by flag", content: "t,y\n26-03-01,1\n", flags: "--date-order ymd", want: "kiln 2026-03-01T00:00:00 1"},
		{name: "comma", content: "t,y\n1,\"1,234\"\n", err: `line 2: the value "1,234" may have a decimal mark or a thousands mark: settle it with --decimal`},
		{name: "point among whole numbers", content: "t;y\n1;1.234\n2;987\n", err: "--decimal"},
		{name: "thousands by flag", content: "t;y\n1;1.234\n", flags: "--decimal comma", want: "kiln 1970-01-01T00:00:01 1234"},
		{name: "thousands by a later row", content: "t;y\n1;1.234\n2;0,5\n", want: "kiln 1970-01-01T00:00:01 1234 | kiln 1970-01-01T00:00:02 0.5"},
		{name: "three decimals", content: "t;y\n1;1,234\n", want: "kiln 1970-01-01T00:00:01 1.234", note: "decimal mark"},
		{name: "three decimals beside whole numbers", content: "t\ta\tb\n1\t1.234\t7\n", want: "a 1970-01-01T00:00:01 1.234 | b 1970-01-01T00:00:01 7", note: "decimal mark"},
		{name: "point between commas", content: "t,y\n1,1.234\n2,5\n", want: "kiln 1970-01-01T00:00:01 1.234 | kiln 1970-01-01T00:00:02 5"},
		{name: "two marks", content: "t;y\n1;0.5\n2;41,5\n", want: "kiln 1970-01-01T00:00:01 0.5", problems: `3: the value "41,5"`},
		{name: "unquoted decimal comma", content: "t,y\n1,41,5\n", problems: "3 cells where 2", err: "no usable row"},
		{name: "zone with two meanings", content: "t,y\n2026-01-01 05:30 IST,1\n", problems: "--timezone", err: "no usable row"},
		{name: "zone by flag", content: "t,y\n2026-01-01 05:30 IST,1\n", flags: "--timezone Asia/Kolkata", want: "kiln 2026-01-01T00:00:00 1"},
		{name: "rounded times", content: "time,y\n1.7734E+09,1\n1.7734E+09,2\n", err: "lost their last digits"},
		{name: "unit by flag", content: "t,y\n1500,1\n", flags: "--time-unit ms", want: "kiln 1970-01-01T00:00:01.5 1"},
		{name: "order by flag", content: "t,y\n2,1\n1,1\n", flags: "--order oldest-first", want: "kiln 1970-01-01T00:00:02 1 | kiln 1970-01-01T00:00:01 1"},
		{name: "clocks go back", content: "t,y\n2026-10-25 01:50,1\n2026-10-25 02:10,2\n2026-10-25 02:50,3\n2026-10-25 02:10,4\n2026-10-25 03:00,5\n", flags: "--timezone Europe/Berlin",
			want: "kiln 2026-10-24T23:50:00 1 | kiln 2026-10-25T00:10:00 2 | kiln 2026-10-25T00:50:00 3 | kiln 2026-10-25T01:10:00 4 | kiln 2026-10-25T02:00:00 5"},
	})
}

func TestColumns(t *testing.T) {
	at := strings.NewReplacer("@1", "1970-01-01T00:00:01", "@2", "1970-01-01T00:00:02").Replace
	runCases(t, []fileCase{
		{name: "wide", content: "\"Time\",\"a{z=\"\"1\"\", b=\"\"2\"\"}\",\"disk C:\",late\n1,1,,\n2,null,3\n", want: at(`a{b="2",z="1"} @1 1 | a{b="2",z="1"} @2 NaN | disk C: @2 3`)},
		{name: "wide and newest first", content: "time,a,b\n2,3,4\n1,1,2\n", want: at("a @1 1 | b @1 2 | a @2 3 | b @2 4"), note: "newest"},
		{name: "wide with a bad cell", content: "time,a,b\n1,1,2\n2,x,4\n", want: at("a @1 1 | b @1 2 | b @2 4"), problems: `3: the value "x"`},
		{name: "one header twice", content: "time,Value,Value\n1,1,2\n", want: at(`Value{column="2"} @1 1 | Value{column="3"} @1 2`)},
		{name: "one column", content: "time,cpu\n1,1\n", want: at("kiln @1 1")},
		{name: "one column with labels", content: "time,cpu{a=\"1\"}\n1,1\n", want: at(`cpu{a="1"} @1 1`)},
		{name: "units", content: "Time,a,b,c\n1,950 ms,1 MiB,5%\n2,1.25 s,512 KiB,1 GB\n", want: at("a @1 950 | b @1 1 | c @1 5 | a @2 1250 | b @2 0.5"), note: "unit", problems: "not in %"},
		{name: "series with fields", content: "name,time,rx,tx\nnet,1,1,2\n", want: at("net_rx @1 1 | net_tx @1 2")},
		{name: "label by name", content: "time,host,metric,value,unit\n1,a,cpu,1,%\n", want: at(`cpu{host="a"} @1 1`), note: `ignoring the columns "unit"`},
		{name: "label by need", content: "time,oven,value\n1,a,1\n1,b,2\n", want: at(`kiln{oven="a"} @1 1 | kiln{oven="b"} @1 2`), note: "taking it for a label"},
		{name: "numbered things", content: "t,core,y\n1,0,5\n1,1,6\n2,0,7\n2,1,8\n", note: "for a label",
			want: at(`kiln{core="0"} @1 5 | kiln{core="1"} @1 6 | kiln{core="0"} @2 7 | kiln{core="1"} @2 8`)},
		{name: "numbered things and no value header", content: "sensor,t,reading\n0,1,5\n1,1,6\n0,2,5\n1,2,6\n", note: "for a label",
			want: at(`kiln{sensor="0"} @1 5 | kiln{sensor="1"} @1 6 | kiln{sensor="0"} @2 5 | kiln{sensor="1"} @2 6`)},
		{name: "nothing tells rows apart", content: "t,y\n1,1\n1,2\n1,3\n1,4\n", want: at("kiln @1 1 | kiln @1 2 | kiln @1 3 | kiln @1 4"), note: "3 of the first 4 rows repeat"},
		{name: "date and hour", content: "date,hour,value\n2026-03-01,9,1\n", want: "kiln 2026-03-01T09:00:00 1"},
		{name: "zone in the header", content: "Time (Europe/Berlin),value\n2026-03-01 13:00,1\n", want: "kiln 2026-03-01T12:00:00 1"},
		{name: "UTC in the header", content: "time_utc,value\n2026-03-01 12:00,1\n", flags: "--timezone Asia/Tokyo", want: "kiln 2026-03-01T12:00:00 1"},
		{name: "headers that are numbers", content: "when,200,T\n1970-01-01 00:00:01,5,6\n", want: at("200 @1 5 | T @1 6")},
		{name: "headers that are all numbers", content: "when,200,404\n1970-01-01 00:00:01,5,6\n", want: at("200 @1 5 | 404 @1 6")},
		{name: "Markdown", content: "| t | y |\n|---|--:|\n| 1 | -$5 |\n| 2 | --5 |\n", want: at("kiln @1 -5"), problems: `4: the value "--5"`},
		{name: "InfluxDB", content: "#default,_result,,,,,,\n,result,table,_start,_time,_value,_field,_measurement\n,,0,1970-01-01T00:00:00Z,1970-01-01T00:00:01Z,1.5,idle,cpu\n",
			want: at(`cpu{_field="idle"} @1 1.5`), note: `"_start"`},
		{name: "list of labels", content: "name;labels;t;y\na;b=2,a=1;1;1\na;{\"a\":\"1\", \"b\":\"2\"};2;2\n", want: at(`a{a="1",b="2"} @1 1 | a{a="1",b="2"} @2 2`)},
		{name: "columns by flag", content: "a,b,c,d,e\nx,7,1,5,9\n", flags: "--time-column C --value-column 4 --series-column a --label-columns b", want: at(`x{b="7"} @1 5`), note: `"e"`},
		{name: "time by content", content: "load,logged\n5,1773403200\n", want: "kiln 2026-03-13T12:00:00 5"},
		{name: "stray quote", content: "series,t,y\n\"a,1,1\nb,2,2\n", want: at("b @2 2"), problems: "2: the row has 1 cells"},
		{name: "footer", content: "t,y\n1,1\nTotal,1\n", want: at("kiln @1 1"), problems: `3: the time "Total"`},
		{name: "unknown column", content: "t,y\n1,1\n", flags: "--value-column z", err: `no column "z" free; the columns are "t", "y"`},
		{name: "no time", content: "cpu,mem\n1,2\n3,1\n2,5\n", err: "--time-column"},
		{name: "no value", content: "time,state\n1,on\n", err: "--value-column"},
		{name: "prose", content: "Dear all,\nsee you at 5.\n", err: "no usable row"},
		{name: "workbook", content: "PK\x03\x04\x14\x00", err: "save the sheet as CSV"},
		{name: "gzip cut short", content: zip(t, "t,y\n1,1\n2,22")[:30], want: at("kiln @1 1"), err: "gzip data is damaged or cut short"},
	})
}

func TestNowDatesMessagesWithoutATime(t *testing.T) {
	r, err := Open("-", strings.NewReader("{\"value\":1}\n{\"value\":2,\"ts\":1790000000}\n"), Options{Now: func() time.Time { return time.Unix(7, 0) }})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var b Batch
	if err := r.Read(&b); err != nil || len(b.Samples) != 2 || b.Samples[0].Time != 7e9 || b.Samples[1].Time != 1790000000e9 {
		t.Errorf("got %v, %v", b.Samples, err)
	}
}

func TestLongNewestFirstFile(t *testing.T) {
	var content strings.Builder
	const series, minutes = 3000, 4 // the head holds no series twice
	for i := series*minutes - 1; i >= 0; i-- {
		fmt.Fprintf(&content, "s%d,%d,%d\n", i%series, 1773403200+i/series*60, i)
	}
	got := readAll(writeFile(t, "a.csv.gz", zip(t, "series,time,value\n"+content.String()+"bad,row,here\n")), nil)
	if len(got.samples) != series*minutes || len(got.problems) != 1 {
		t.Fatalf("%d samples, %v, %v", len(got.samples), got.problems, got.err)
	}
	for i, sample := range got.samples {
		if want := fmt.Sprintf("s%d 2026-03-13T12:0%d:00 %d", i%series, i/series, i); sample != want {
			t.Fatalf("got %s, want %s", sample, want)
		}
	}
}

// FuzzRead gives any bytes to the reader, which must end with samples or with an error.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		cleanLong, zip(f, cleanLong), "\xff\xfet\x00,\x00y\x00\n\x001\x00,\x002\x00", "sep=;\nTitle\nDate;Time;a;b\n01/02/26;3:04 PM;1.234,5 kB;(2)\n13/02/26;1:00;;\"x\ny\"\n",
		"[\n{\"ts\":\"Fri, 13 Mar 2026 16:04:00 +0100\",\n\"value\":1},{\"ts\":1,\"value\":2}]", "m,a=b f=1 1790000000\n", "46094,5\t1\n46093,5\t2\n",
		"name,labels,t,y\na{b=\"1\",c=\"2\"},x=1;y,20260313T1504Z,1e3\n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if got := readAll("-", bytes.NewReader(content), "--timezone", "Europe/Berlin"); len(got.samples) == 0 && got.err == nil {
			t.Fatal("neither a sample nor an error")
		}
	})
}

// BenchmarkRead reports the time per row.
func BenchmarkRead(b *testing.B) {
	const rows = 500_000
	for _, form := range []struct{ name, header, row string }{
		{"one-series", "timestamp,value\n", "%[2]s,%.3[4]f\n"},
		{"long", "series,ts,value\n", "series%[1]d,%[3]d,%.3[4]f\n"},
		{"long-with-labels", "series,ts,value\n", "\"cpu{host=\"\"h%[1]d\"\"}\",%[3]d,%.3[4]f\n"},
		{"json-lines", "", `{"series":"series%[1]d","ts":%[3]d,"value":%.3[4]f}` + "\n"},
	} {
		b.Run(form.name, func(b *testing.B) {
			content := []byte(form.header)
			for i := range int64(rows) {
				content = fmt.Appendf(content, form.row, i%100, time.Unix(1773403200+i, 0).UTC().Format(time.DateTime), 1773403200+i/100, float64(i%9973)/97)
			}
			path := writeFile(b, "a.csv", string(content))
			var batch Batch
			for b.Loop() {
				r, err := Open(path, nil, Options{})
				for err == nil {
					err = r.Read(&batch)
				}
				if err != io.EOF || r.Close() != nil { //nolint:errorlint // Read returns io.EOF itself
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/rows, "ns/row")
		})
	}
}

func TestNewestFirstKeepsWholeSamples(t *testing.T) {
	const line = `{"series":"a","ts":%d,"value":3,"count":2,"kind":"running-mean"}` + "\n"
	r, err := Open("-", strings.NewReader(fmt.Sprintf(line+line, 2, 1)), Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var b Batch
	want := metric.Sample{Series: []byte("a"), Time: 1e9, Value: 3, Count: 2, Kind: metric.RunningMean}
	if err := r.Read(&b); err != nil || len(b.Samples) != 2 || !reflect.DeepEqual(b.Samples[0], want) || b.Lines[0] != 2 {
		t.Errorf("got %v on lines %v, %v", b.Samples, b.Lines, err)
	}
}
