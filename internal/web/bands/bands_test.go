package bands

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/rs/zerolog"

	"lintel/internal/consumer"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage/detect"
)

// member is an engine with two live partitions, and its handler.
type member struct {
	t        testing.TB
	tables   []*detect.Table
	statuses []consumer.Status
	handler  http.Handler
	log      bytes.Buffer
	now      time.Time
}

func newMember(t testing.TB, ruleText string, limit int) *member {
	set, err := rules.Parse("", []byte(ruleText), series.Config{})
	if err != nil {
		t.Fatal(err)
	}
	engine := detect.New(detect.Options{Rules: set, MaxSeries: 1e6, SeriesTTL: 24 * time.Hour})
	m := &member{t: t, now: time.Now()}
	for partition := range 2 {
		m.tables = append(m.tables, engine.NewTable(partition))
		m.statuses = append(m.statuses, consumer.Status{Stage: consumer.DetectStage, Partition: partition, Phase: consumer.Live, ProgressAt: m.now})
	}
	m.handler = Handler(Options{
		Engine: engine, Statuses: func() []consumer.Status { return m.statuses }, Limit: limit, SessionTimeout: time.Hour, Log: zerolog.New(&m.log),
	})
	return m
}

// feed gives each series a point a minute. The minutes count from now, and include both ends.
func (m *member) feed(partition, from, to int, value func(minute int) float64, keys ...string) {
	for minute := from; minute <= to; minute++ {
		var samples []metric.Sample
		for _, key := range keys {
			samples = append(samples, metric.Sample{Series: []byte(key), Time: m.now.Add(time.Duration(minute) * time.Minute).UnixNano(), Value: value(minute)})
		}
		m.tables[partition].Observe(samples)
	}
}

func around(level float64) func(int) float64 {
	random := rand.New(rand.NewPCG(1, 2))
	return func(int) float64 { return level + random.NormFloat64() }
}

// scrape reads the page as strictly as Prometheus 2 does, and returns its samples by their name and labels, less identityLabel.
func (m *member) scrape() map[string]float64 {
	m.t.Helper()
	response := httptest.NewRecorder()
	m.handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(response.Body)
	if err != nil || response.Code != http.StatusOK || strings.Contains(m.log.String(), "error gathering") {
		m.t.Fatalf("status %d: %v\n%s", response.Code, err, &m.log)
	}
	samples := map[string]float64{}
	for name, family := range families {
		for _, sample := range family.GetMetric() {
			var b metric.Builder
			for _, l := range sample.GetLabel() {
				if l.GetName() != identityLabel {
					b.Add([]byte(l.GetName()), []byte(l.GetValue()))
				}
			}
			samples[string(b.Append(nil, []byte(name)))] = sample.GetGauge().GetValue()
		}
	}
	return samples
}

// shows checks which metrics have a value, and returns the scrape.
func (m *member) shows(names ...string) map[string]float64 {
	m.t.Helper()
	samples := m.scrape()
	var got []string
	for identity := range samples {
		if name, ok := strings.CutPrefix(identity, `lintel_band_value{lintel_metric="`); ok {
			got = append(got, strings.TrimSuffix(name, `"}`))
		}
	}
	if slices.Sort(got); !slices.Equal(got, names) {
		m.t.Errorf("%q are shown, want %q", got, names)
	}
	return samples
}

func near(t *testing.T, samples map[string]float64, identity string, want, within float64) {
	t.Helper()
	if got, ok := samples[identity]; !ok || math.Abs(got-want) > within {
		t.Errorf("%s is %v (present: %v), want %v ± %v", identity, got, ok, want, within)
	}
}

func TestTheBandStaysPutInAnOutage(t *testing.T) {
	m := newMember(t, "[{match: load, expose: true}]", 10)
	m.feed(0, -600, -1, around(100), "load", "other")
	near(t, m.shows("load"), `lintel_band_episode_open{lintel_metric="load"}`, 0, 0)

	m = newMember(t, "[{match: load, expose: true}]", 10)
	m.feed(0, -600, -61, around(100), "load")
	m.feed(0, -60, 0, func(int) float64 { return 3 }, "load")
	samples := m.shows("load")
	for name, want := range map[string]float64{"value": 3, "expected": 100, "lower": 97, "upper": 103, "episode_open": 1} {
		near(t, samples, "lintel_band_"+name+`{lintel_metric="load"}`, want, want/100)
	}
}

func TestTheBandFollowsTheDay(t *testing.T) {
	m, noise := newMember(t, "[{expose: true}]", 10), around(100)
	m.feed(0, -7*1440, 0, func(minute int) float64 { return noise(0) + 50*math.Cos(2*math.Pi*float64(minute)/1440) }, "load")
	near(t, m.shows("load"), `lintel_band_expected{lintel_metric="load"}`, 150, 3)
}

func TestCountersAndConstants(t *testing.T) {
	m, noise := newMember(t, "[{expose: true}]", 10), around(0)
	m.feed(0, -200, 0, func(minute int) float64 { return 1e6 + 600*float64(minute) + noise(0) }, "requests_total")
	m.feed(1, -200, 0, func(int) float64 { return 0 }, "errors")
	samples := m.shows("errors", "requests_total")
	for _, name := range []string{"value", "expected", "lower", "upper"} {
		near(t, samples, "lintel_band_"+name+`{lintel_metric="requests_total"}`, 10, 0.2)
		near(t, samples, "lintel_band_"+name+`{lintel_metric="errors"}`, 0, 1e-9)
	}
}

func TestNoStaleNumbers(t *testing.T) {
	m := newMember(t, "[{expose: true}, {match: watched, absent_after: 5m}, {match: gone, absent_after: 5m, new_normal_after: 10m}]", 10)
	m.feed(0, -200, -30, around(50), "live", "stopped", "watched", "gone")
	m.feed(0, -29, -5, around(50), "live")
	m.feed(0, -4, 0, around(50), "live", "young")
	m.feed(1, 100, 200, around(50), "future")
	samples := m.shows("live")
	near(t, samples, `lintel_band_episode_open{lintel_metric="watched"}`, 1, 0)
	for state, want := range map[string]float64{"shown": 2, "no_band": 1, "stale": 3, "over_limit": 0} {
		near(t, samples, `lintel_exposed_series{state="`+state+`"}`, want, 0)
	}

	m.statuses[0].Phase = consumer.Replaying
	m.shows()
	m.statuses[0].Phase, m.statuses[0].ProgressAt = consumer.Live, m.now.Add(-2*time.Hour)
	m.shows()
}

func TestAForgottenSeriesIsNotCounted(t *testing.T) {
	m := newMember(t, "[{match: old, expose: true}]", 10)
	m.feed(0, -2000, -1900, around(50), "old")
	near(t, m.scrape(), `lintel_exposed_series{state="stale"}`, 1, 0)
	m.feed(0, -1899, 0, around(50), "other")
	near(t, m.scrape(), `lintel_exposed_series{state="stale"}`, 0, 0)
}

func TestTheOldestSeriesKeepTheirPlaces(t *testing.T) {
	m := newMember(t, "[{expose: true}]", 2)
	m.feed(0, -400, -300, around(50), "stopped")
	m.feed(0, -299, -201, around(50), "z")
	m.feed(0, -200, 0, around(50), "z", "y", "x")
	m.shows("x", "z")
	m.feed(1, -100, 0, around(50), "a", "b", "c", "d")
	near(t, m.shows("x", "z"), `lintel_exposed_series{state="over_limit"}`, 5, 0)
	if n := strings.Count(m.log.String(), "LINTEL_MAX_EXPOSED"); n != 1 {
		t.Errorf("the limit was logged %d times", n)
	}
}

func TestASeriesOnTwoPartitionsIsShownOnce(t *testing.T) {
	m := newMember(t, "[{expose: true}]", 10)
	m.feed(0, -100, -1, around(50), "load")
	m.feed(1, -100, 0, around(500), "load")
	near(t, m.shows("load"), `lintel_band_value{lintel_metric="load"}`, 500, 10)
}

func TestBandsThatComeBackAreIgnored(t *testing.T) {
	m := newMember(t, "[{expose: true, ignore: false}]", 100)
	m.feed(0, -100, 0, around(50), "load")
	echoes := slices.DeleteFunc(slices.Collect(maps.Keys(m.scrape())), func(key string) bool { return !strings.HasPrefix(key, "lintel_band_") })
	m.feed(1, -100, 0, around(50), echoes...)
	if m.shows("load"); len(echoes) != 5 || m.tables[1].Len() != 0 {
		t.Errorf("%d of %d bands are modelled", m.tables[1].Len(), len(echoes))
	}
}

func TestLabelsAreMadeValid(t *testing.T) {
	for identity, want := range map[string]string{
		`up{instance="a:1",job="node"}`:         `map[instance:a:1 job:node lintel_metric:up]`,
		`http.time{"a.b"="1",a_b="2"}`:          `map[a_b:2 a_b_:1 instance: job: lintel_metric:http.time]`,
		`x{"1st"="1",__tenant="2","größe"="3"}`: `map[gr__e:3 instance: job: key_1st:1 key___tenant:2 lintel_metric:x]`,
		`x{a="\xff"}`: "map[a:\uFFFD instance: job: lintel_metric:x]",
	} {
		labels := labelsOf(identity)
		if labels[identityLabel] != identity {
			t.Errorf("%s is called %s", identity, labels[identityLabel])
		}
		if delete(labels, identityLabel); fmt.Sprint(labels) != want {
			t.Errorf("%s has %v, want %s", identity, labels, want)
		}
	}
}

func TestNoSeriesBreaksAScrape(t *testing.T) {
	words := []string{"", "a", "a.b", "a-b", "a_b", "a_b_", "1", "__", "\xff", "\xfe", "\"\\\n", "le", "quantile", "job", "lintel.metric", "lintel_series"}
	random := rand.New(rand.NewPCG(1, 2))
	word := func() []byte { return []byte(words[random.IntN(len(words))]) }
	keys := map[string]bool{}
	for len(keys) < 500 {
		var b metric.Builder
		for range random.IntN(4) {
			b.Add(word(), word())
		}
		keys[string(b.Append(nil, word()))] = true
	}
	m := newMember(t, "[{expose: true}]", len(keys))
	m.feed(0, -40, 0, func(int) float64 { return 1 }, slices.Collect(maps.Keys(keys))...)
	near(t, m.scrape(), `lintel_exposed_series{state="shown"}`, float64(len(keys)), 0) // which fails if a sample was refused
}

func names(prefix string, n int) (keys []string) {
	for i := range n {
		keys = append(keys, fmt.Sprintf(`%s{host="web-%d",job="node"}`, prefix, i))
	}
	return keys
}

// There are enough series for a scrape to let go of the table on its way.
func TestAScrapeWhileTheTableWorks(t *testing.T) {
	m := newMember(t, "[{expose: true}]", 10)
	m.feed(0, -40, 0, func(int) float64 { return 1 }, names("steady", 2500)...)
	var work sync.WaitGroup
	work.Go(func() {
		for i := range 20 {
			m.feed(0, 0, 0, around(1), names(fmt.Sprint("new", i), 200)...)
		}
	})
	for range 5 {
		near(t, m.scrape(), `lintel_exposed_series{state="over_limit"}`, 2490, 0)
	}
	work.Wait()
}

func BenchmarkScrape(b *testing.B) {
	for _, others := range []int{0, 200_000} {
		b.Run(fmt.Sprint("1000 chosen among ", 1000+others), func(b *testing.B) {
			m := newMember(b, "[{match: chosen, expose: true}]", 1000)
			m.feed(0, -60, 0, around(50), names("chosen", 1000)...)
			m.feed(0, 0, 0, around(50), names("other", others)...)
			for b.Loop() {
				m.handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
			}
		})
	}
}
