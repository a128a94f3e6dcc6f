package test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/metric"
	"lintel/test/rig"
)

// The series of the test. The first has an outage, and the last has labels that Prometheus would refuse.
var banded = []string{
	`load{instance="web-1:9100",job="node",path="C:\\data"}`,
	`requests_total{code="200"}`,
	`http.duration{__tenant="a",host.name="x",host_name="y"}`,
}

func TestTheDashboardOnPrometheus(t *testing.T) {
	t.Parallel()
	rig.Tool(t, "prometheus")
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer receiver.Close()
	rules := filepath.Join(t.TempDir(), "rules.yaml")
	rig.Must(t, os.WriteFile(rules, []byte("[{expose: true}, {match: hidden, expose: false}]"), 0o600))
	p := rig.New(t, 2)
	p.Set("RULES="+rules, "WEBHOOK_URL="+receiver.URL)
	first, second := p.Start(), p.Start()
	config := strings.ReplaceAll(grafanaExample(t, "prometheus.yml"), "localhost:8080", first.HTTPAddr+", "+second.HTTPAddr)
	prometheus := rig.StartPrometheus(t, config+"global: {scrape_interval: 1s}\n")
	first.AwaitPartitions(1)
	second.AwaitPartitions(1)
	p.Produce(bandedInput(p.Input)...)

	// await asks for an instant query's series, or a label's values, until there are some.
	await := func(path string, query url.Values) (values []string) {
		t.Helper()
		rig.Eventually(t, fmt.Sprint("Prometheus has data for ", query), func() bool {
			response, err := http.Get(prometheus.URL + "/api/v1/" + path + "?" + query.Encode())
			rig.Must(t, err)
			defer response.Body.Close()
			var answer struct {
				Data  json.RawMessage
				Error string
			}
			if rig.Must(t, json.NewDecoder(response.Body).Decode(&answer)); answer.Error != "" {
				t.Fatalf("%v: %s", query, answer.Error)
			}
			if path != "query" {
				rig.Must(t, json.Unmarshal(answer.Data, &values))
				return len(values) > 0
			}
			var vector struct{ Result []any }
			rig.Must(t, json.Unmarshal(answer.Data, &vector))
			return len(vector.Result) > 0
		})
		return values
	}
	holds := func(expression string) { t.Helper(); await("query", url.Values{"query": {expression}}) }

	holds(`count(lintel_band_value) == 3`)
	holds(`lintel_band_value{lintel_metric="load",job="node",instance="web-1:9100"} == 1 and lintel_band_expected > 99 < 101 and lintel_band_episode_open == 1`)
	holds(`lintel_band_value{lintel_metric="requests_total",code="200",job="",instance=""} > 9 < 11 > lintel_band_lower < lintel_band_upper`)
	holds(`lintel_band_value{lintel_metric="http.duration",key___tenant="a",host_name="y",host_name_="x"}`)

	prometheus.Write([]metric.Sample{{Series: []byte(banded[0]), Time: time.Now().UnixNano(), Value: 1}})
	holds(`load - ignoring (lintel_metric, lintel_series) lintel_band_expected{lintel_metric="load"} < -90`) // as the manual joins them

	variables, queries := readDashboard(t)
	chosen := map[string]string{"metric": "load", "series": banded[0], "job": "lintel"}
	fill := strings.NewReplacer("$metric", chosen["metric"], "${series:raw}", chosen["series"], "$job", chosen["job"], "$__rate_interval", "1m").Replace
	for name, query := range variables {
		parts := regexp.MustCompile(`^label_values\((.+), (\w+)\)$`).FindStringSubmatch(fill(query))
		if parts == nil {
			t.Fatalf("the variable %s has a query that this test cannot run: %s", name, query)
		}
		if values := await("label/"+parts[2]+"/values", url.Values{"match[]": {parts[1]}}); !slices.Contains(values, chosen[name]) {
			t.Errorf("the variable %s offers %q, and not %q", name, values, chosen[name])
		}
	}
	for _, query := range queries {
		holds(fill(query))
	}

	// The series of a member that leaves go on as the same series.
	first.Stop()
	holds(fmt.Sprintf(`lintel_exposed_series{state="shown",instance=%q} == 3`, second.HTTPAddr))
	holds(`count(lintel_band_value) == 3 and count(last_over_time(lintel_band_value[1h])) == 3`)
}

// bandedInput ends now. Its points are ten minutes apart, so that they stay current however slowly the test runs.
func bandedInput(topic string) (records []*kgo.Record) {
	const points, seconds = 300, 600
	random, now := rand.New(rand.NewPCG(1, 2)), time.Now().Unix()
	for i := 1; i <= points; i++ {
		values := []float64{100 + random.NormFloat64(), float64(10*seconds*i + 50*(i%3)), 5, 5}
		if i > points-10 {
			values[0] = 1
		}
		for n, series := range slices.Concat(banded, []string{"hidden"}) {
			text := fmt.Appendf(nil, `{"series":%q,"ts":%d,"value":%v}`, series, now-int64(seconds*(points-i)), values[n])
			records = append(records, &kgo.Record{Topic: topic, Partition: int32(n % 2), Key: []byte(series), Value: text})
		}
	}
	return records
}

func grafanaExample(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(rig.Root(), "examples", "grafana", name))
	rig.Must(t, err)
	return string(content)
}

// readDashboard returns the queries of the dashboard's variables, by name, and those of its panels.
func readDashboard(t *testing.T) (variables map[string]string, queries []string) {
	t.Helper()
	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query string }
		}
		Panels []struct{ Targets []struct{ Expr string } }
	}
	text := grafanaExample(t, "lintel.json")
	rig.Must(t, json.Unmarshal([]byte(text), &dashboard))
	variables = map[string]string{}
	for _, v := range dashboard.Templating.List {
		if v.Type == "query" {
			variables[v.Name] = v.Query
		}
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	if all := strings.Count(text, `"expr"`); len(queries) != all || all == 0 || len(variables) == 0 {
		t.Fatalf("found %d of the dashboard's %d queries, and %d variables", len(queries), all, len(variables))
	}
	return variables, queries
}
