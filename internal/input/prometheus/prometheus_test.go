package prometheus

import (
	"encoding/pem"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"lintel/internal/input/files"
)

var now = time.Unix(1_790_000_000, 0)

const matrix = `{"status":"success",%s"data":{"resultType":"matrix","result":[%s]}}`

// everySecond answers with one series that has a sample at each second, whose value is its time.
func everySecond(leftClosed bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		query := r.FormValue("query")
		if query == "" {
			http.NotFound(w, r)
			return
		}
		seconds, _ := strconv.Atoi(strings.TrimSuffix(query[strings.LastIndex(query, "[")+1:], "s]"))
		end, _ := strconv.Atoi(r.FormValue("time"))
		var values []string
		for t := end - seconds; t <= end; t++ {
			if t > end-seconds || leftClosed {
				values = append(values, fmt.Sprintf(`[%d,"%[1]d"]`, t))
			}
		}
		fmt.Fprintf(w, matrix, "", `{"metric":{"__name__":"up"},"values":[`+strings.Join(values, ",")+`]}`)
	}
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

type outcome struct {
	values      []float64
	notes       string
	largestPage int
	err         error
}

// read reads the series up of the last hour, in small pages and with short pauses.
func read(t *testing.T, o Options) (got outcome) {
	o.Match, o.Since = []string{"up"}, Moment{Age: time.Hour}
	r, err := Open(o, now, func(note string) { got.notes += note + "\n" })
	if err != nil {
		return outcome{err: err}
	}
	defer r.Close()
	r.pageSamples, r.client.pause = 200, time.Millisecond
	for b := new(files.Batch); got.err == nil; {
		got.err, got.largestPage = r.Read(t.Context(), b), max(got.largestPage, len(r.page.points))
		for _, s := range b.Samples {
			got.values = append(got.values, s.Value)
		}
	}
	if done, total := r.Progress(); errors.Is(got.err, io.EOF) && done == total {
		got.err = nil
	}
	return got
}

func (got outcome) isWhole(t *testing.T) {
	t.Helper()
	if got.err != nil || len(got.values) != 3601 || got.largestPage > 200 {
		t.Fatalf("%d samples, at most %d at once: %v", len(got.values), got.largestPage, got.err)
	}
	for i, value := range got.values {
		if want := float64(now.Unix()) + float64(i-3600); value != want {
			t.Fatalf("sample %d is %.0f, want %.0f", i, value, want)
		}
	}
}

func TestBordersOfPagesUnderPrometheus2And3(t *testing.T) {
	for _, leftClosed := range []bool{true, false} {
		read(t, Options{URL: serve(t, everySecond(leftClosed))}).isWhole(t)
	}
}

func TestPassingFailuresCostNoSample(t *testing.T) {
	for name, fail := range map[string]http.HandlerFunc{
		"busy":    func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) },
		"gateway": func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "<html>", http.StatusBadGateway) },
		"hang-up": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"cut":     func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"status":"success","data":{"resu`) },
		"timeout": func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, `{"status":"error","errorType":"timeout","error":"query timed out"}`, http.StatusServiceUnavailable)
		},
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			read(t, Options{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
				if n := requests.Add(1); n == 5 || n == 9 {
					fail(w, r)
				} else {
					everySecond(false)(w, r)
				}
			})}).isWhole(t)
		})
	}
}

func TestAServerThatGoesAwayIsNotTheEnd(t *testing.T) {
	var requests atomic.Int32
	got := read(t, Options{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) > 5 {
			panic(http.ErrAbortHandler)
		}
		everySecond(false)(w, r)
	})})
	if errors.Is(got.err, io.EOF) || !strings.Contains(fmt.Sprint(got.err), "tried 6 times") {
		t.Errorf("got %v", got.err)
	}
}

// Mimir's limit on series holds for its list of series too, but not for the values of a label.
func TestSeriesAreDividedByTheValuesOfALabel(t *testing.T) {
	got := read(t, Options{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch query := r.FormValue("query"); {
		case r.URL.Path == "/api/v1/labels":
			fmt.Fprint(w, `{"status":"success","data":["host"]}`)
		case r.URL.Path == "/api/v1/label/host/values":
			fmt.Fprint(w, `{"status":"success","data":["a","b"]}`)
		case strings.HasPrefix(query, "up{host=~"):
			everySecond(false)(w, r)
		case strings.HasPrefix(query, "up{host!~"):
			fmt.Fprintf(w, matrix, "", "")
		default:
			http.Error(w, `{"status":"error","error":"the query exceeded the maximum number of series"}`, http.StatusUnprocessableEntity)
		}
	})})
	got.isWhole(t)
}

func TestAPatternDividesValuesWhereItIsAskedTo(t *testing.T) {
	sorted := []string{"", "\n", "a", "a\n", "a.b", "a]", "ab", "web-1", "web-10", "web-2", "é", "世界"}
	for cut := 1; cut < len(sorted); cut++ {
		pattern := regexp.MustCompile("^(?:" + notBefore([]rune(sorted[cut-1]), []rune(sorted[cut])) + ")$")
		for i, value := range sorted {
			if pattern.MatchString(value) != (i >= cut) {
				t.Errorf("%s, from %q on, is wrong about %q", pattern, sorted[cut], value)
			}
		}
	}
}

func TestWhatIsSkippedOrPartialIsSaidOnce(t *testing.T) {
	got := read(t, Options{URL: serve(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, matrix, `"warnings":["a store is down"],"isPartial":true,`,
			`{"metric":{"__name__":"latency"},"histograms":[[1790000000,{"count":"1"}]]},{"metric":{},"values":[[1790000000,"1"]]},`+
				`{"metric":{"__name__":"up"},"values":[[1790000000,"7"],[1790000000,"7"]]}`)
	})})
	for _, want := range []string{"a store is down", "an answer is partial", `native histograms are skipped, such as {"__name__":"latency"}`, "has no name"} {
		if strings.Count(got.notes, want) != 1 {
			t.Errorf("%q is not once in:\n%s", want, got.notes)
		}
	}
	if got.err != nil || fmt.Sprint(got.values) != "[7]" {
		t.Errorf("got %v, %v", got.values, got.err)
	}
}

func write(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestCredentialsAreSentAndNeverShown(t *testing.T) {
	server := httptest.NewUnstartedServer(http.StripPrefix("/prefix", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		switch known := user+":"+password == "me:hunter2" || r.Header.Get("Authorization") == "Bearer hunter2"; {
		case !known || r.Header.Get("X-Scope-OrgID") != "team":
			http.Error(w, fmt.Sprint(password, r.Header, r.URL), http.StatusUnauthorized)
		case r.FormValue("move") != "":
			http.Redirect(w, r, "/prefix/login", http.StatusFound)
		default:
			everySecond(false)(w, r)
		}
	})))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	ca, right := write(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))), write(t, "hunter2\r\n")
	plain := server.URL + "/prefix/"
	withUser := func(password string) string { return strings.Replace(plain, "//", "//me:"+password+"@", 1) }
	for _, c := range []struct {
		Options
		want string
	}{
		{Options{URL: plain, CAFile: ca, Username: "me", PasswordFile: right}, ""},
		{Options{URL: plain + "api/v1", CAFile: ca, TokenFile: right}, ""},
		{Options{URL: withUser("hunter2"), CAFile: ca}, ""},
		{Options{URL: withUser("hunter3") + "?key=hunter4", CAFile: ca}, "401 Unauthorized; check --prometheus-username"},
		{Options{URL: withUser("hunter2") + "?move=hunter4", CAFile: ca}, "redirects are not followed"},
		{Options{URL: withUser("hunter2") + "?key=hunter4"}, "--prometheus-ca-file"},
		{Options{URL: withUser("12/hunter2"), CAFile: ca}, "percent-encoded"},
		{Options{URL: plain, TokenFile: "hunter2"}, "--prometheus-token-file: cannot read"},
	} {
		c.Tenant = "team"
		got := read(t, c.Options)
		if text := fmt.Sprint(got.err); c.want == "" {
			got.isWhole(t)
		} else if !strings.Contains(text, c.want) || strings.Contains(text+got.notes, "hunter") {
			t.Errorf("got %s, want %s", text, c.want)
		}
	}
}

func TestAnotherKindOfServerIsNamed(t *testing.T) {
	for _, page := range []string{"<html>", `{"ok":true}`, `{"status":"success","data":{}}`} {
		got := read(t, Options{URL: serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, page) })})
		if !errors.Is(got.err, errNoAPI) {
			t.Errorf("%s: got %v", page, got.err)
		}
	}
}

func TestTheCommandLine(t *testing.T) {
	const server = "--prometheus http://127.0.0.1:9090 "
	for line, want := range map[string]string{
		server + `--match up --match {a="}",b='\''} --match a:b{}`:  "2026-08-31T14:13:20Z 2026-09-21T14:13:20Z",
		server + "--match up --since 1w --until 2h":                 "2026-09-14T12:13:20Z 2026-09-21T12:13:20Z",
		server + "--match up --since 2026-01-01 --until 2026-02-01": "2026-01-01T00:00:00Z 2026-02-01T00:00:00Z",
		server + "--match up --since 2026-02-01 --until 2026-01-01": "must be before --until",
		server + "--match up --since 21":                            "an age such as 21d",
		server + "--match rate(up[5m])":                             "no function",
		server + `--match up{a="b"}/up{a="c"}`:                      "no function",
		server + "--match up --label a":                             "name=value",
		server + "--match up --prometheus-username me":              "together",
		server + "--match up --prometheus-ca-file ca":               "https",
		server:                                   "needs --match",
		"--prometheus localhost:9090 --match up": "must be a URL",
		"--since 1d":                             "need --prometheus",
	} {
		var o Options
		flags := flag.NewFlagSet("", flag.ContinueOnError)
		flags.SetOutput(io.Discard)
		o.Register(flags)
		err := flags.Parse(strings.Fields(line))
		if err == nil {
			err = o.Check()
		}
		got := fmt.Sprint(err)
		if since, until := o.Span(now); err == nil {
			got = stamp(since) + " " + stamp(until)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add(fmt.Sprintf(matrix, "", `{"metric":{"__name__":"up","a":"b"},"values":[[1790000000,"1"]],"histograms":[]},{"values":[[]]}`))
	f.Fuzz(func(t *testing.T, body string) {
		r, err := Open(Options{URL: "http://127.0.0.1", Match: []string{"up"}}, now, func(string) {})
		if err != nil {
			t.Fatal(err)
		}
		r.page = page{window: r.span, seen: map[string]bool{}}
		var data struct{ Result []result }
		if r.client.read(&http.Response{StatusCode: http.StatusOK}, []byte(body), &data) != nil || r.add(r.parts[0], data.Result) != nil {
			return
		}
		for _, p := range r.page.points {
			if !r.span.holds(p.time) || len(r.page.series[p.series]) == 0 {
				t.Errorf("got %v of %q", p, r.page.series[p.series])
			}
		}
	})
}
