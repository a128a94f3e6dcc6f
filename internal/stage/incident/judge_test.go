package incident

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage/episode"
	"lintel/internal/support/codec"
)

const (
	noon = 12 * hour
	step = 5 * minute
)

func TestZoneFailsAtAnyInterval(t *testing.T) {
	fleet := hosts(60)
	for _, step := range []int64{second, 15 * second, minute, hour, day} {
		t.Run(time.Duration(step).String(), func(t *testing.T) {
			s, at := newScript(step, fleet), 100*step
			s.add(fault{at: at, points: 24, factor: 4}, having(fleet, "latency", `zone="b"`)...)
			s.add(fault{at: at, points: 24, factor: 0.3}, having(fleet, "requests", `zone="b"`)...)
			page := wantPages(t, s.judged(t), "requests down and latency_ms up on 40 series with zone=b")[0]
			last := page.last()
			if page.paged() != at || clockOf(last.Started) != at || clockOf(last.Ended) != at+24*step || last.Resolution != message.Recovered {
				t.Errorf("wrong times in %+v", page)
			}
			if wait := int64(last.Time.Sub(last.Ended)); wait < 2*step || wait > max(30*minute, 2*step) {
				t.Errorf("it resolved %v after its end", time.Duration(wait))
			}
			if want := map[string]string{"env": "prod", "zone": "b"}; !maps.Equal(last.Common, want) || last.Severity != message.Critical {
				t.Errorf("it is %s, with %v in common", last.Severity, last.Common)
			}
			if len(last.Series) != message.MostIncidentSeries || !page.lists("latency") || last.Series[0].Value != 30 {
				t.Errorf("it lists %v", last.Series)
			}
		})
	}
}

func TestWhatBelongsTogether(t *testing.T) {
	fleet := hosts(210)
	on := func(texts ...string) []string { return having(fleet, texts...) }
	outage := func(at, points int64) fault { return fault{at: noon + at, points: points, factor: 0.05} }
	for name, c := range map[string]struct {
		play  func(*script)
		pages []string
	}{
		"a lone outage beside a zone's": {func(s *script) {
			s.add(outage(0, 24), on("requests", `zone="b"`)...)
			s.add(fault{at: noon, points: 48}, orders)
		}, []string{"zone=b", "orders down"}},
		"a service fails across a failing zone": {func(s *script) {
			s.add(outage(0, 48), on("requests", `zone="b"`)...)
			s.add(outage(hour, 12), on("memory", "svc3")...)
		}, []string{"zone=b", "service=svc3"}},
		"two services at once": {func(s *script) {
			s.add(outage(0, 12), on("svc1")...)
			s.add(outage(0, 12), on("svc5")...)
		}, []string{"120 series with service=", "120 series with service="}},
		"two hosts at once": {func(s *script) {
			s.add(outage(0, 12), on("web-001")...)
			s.add(outage(0, 12), on("web-002")...)
		}, []string{"4 series with host=", "4 series with host="}},
		"it spreads through a service": {func(s *script) {
			for i := range 12 {
				s.add(outage(int64(i)*20*minute, 60), onHost("requests", 2+7*i), onHost("cpu", 2+7*i))
			}
		}, []string{"24 series with service=svc2"}},
		"it spreads from a host to its zone": {func(s *script) {
			s.add(outage(0, 24), on("web-001")...)
			for i := 4; i < 210; i += 3 {
				s.add(outage(15*minute, 21), onHost("requests", i))
			}
		}, []string{"73 series with zone=b"}},
		"it flaps": {func(s *script) {
			for i := range int64(10) {
				s.add(outage(i*30*minute, 2), on("web-007")...)
			}
		}, []string{"4 series with host=web-007"}},
		"it comes back hours later": {func(s *script) {
			s.add(outage(0, 6), on("web-007")...)
			s.add(outage(6*hour, 6), on("web-007")...)
		}, []string{"web-007", "web-007"}},
		"a lasting change hides no later failure": {func(s *script) {
			s.add(fault{at: noon, points: 288, factor: 2, end: series.NewNormal}, on("memory", "svc2")...)
			s.add(outage(5*hour, 6), onHost("cpu", 9), onHost("requests", 9))
		}, []string{"memory up on 30 series with service=svc2", "host=web-009"}},
		"everything fails": {func(s *script) { s.add(outage(0, 12), fleet...) }, []string{"841 series with env=prod"}},
		"everything fails, at moments spread over a round of points": {func(s *script) {
			for i, id := range fleet {
				s.add(outage(int64(i/4)*second, 12), id)
			}
		}, []string{"841 series with env=prod"}},
		"one metric fails everywhere": {func(s *script) { s.add(outage(0, 12), on("requests")...) }, []string{"requests down on 210 series"}},
		"a trifle everywhere":         {func(s *script) { s.add(fault{at: noon, points: 288, factor: 1.0005}, fleet...) }, nil},
		"a tenth more everywhere":     {func(s *script) { s.add(fault{at: noon, points: 24, factor: 1.1}, on("cpu")...) }, []string{"cpu up"}},
		"a blip":                      {func(s *script) { s.add(fault{at: noon, points: 1, factor: 4}, onHost("latency_ms", 3)) }, nil},
		"one series halves for hours": {func(s *script) { s.add(fault{at: noon, points: 72, factor: 0.5}, orders) }, []string{"orders down with shop=eu"}},
		"a rule asks for a page": {func(s *script) {
			s.add(fault{at: noon, points: 1, factor: 1.0001, rule: message.Warning}, orders)
		}, []string{"orders up"}},
		"a rule asks for a page on everything": {func(s *script) {
			s.add(fault{at: noon, points: 1, factor: 1.0001, rule: message.Warning}, fleet...)
		}, []string{"841 series"}},
		"a rule forbids one": {func(s *script) { s.add(fault{at: noon, points: 72, rule: message.Info}, on("svc1")...) }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(step, fleet)
			c.play(s)
			wantPages(t, s.judged(t), c.pages...)
		})
	}
}

func TestFleetsWithFewLabels(t *testing.T) {
	for _, c := range []struct {
		form   string
		failed int // of 200
		pages  []string
	}{
		{"servers.web%d.%s", 200, []string{"on 400 series"}},
		{`%[2]s{node="n%[1]d"}`, 200, []string{"on 400 series"}},
		{`%[2]s{node="n%[1]d"}`, 2, []string{"with node=", "with node="}},
	} {
		var fleet []string
		for i := range 200 {
			fleet = append(fleet, fmt.Sprintf(c.form, i, "load"), fmt.Sprintf(c.form, i, "disk"))
		}
		s := newScript(step, fleet)
		s.add(fault{at: noon, points: 12}, fleet[:2*c.failed]...)
		wantPages(t, s.judged(t), c.pages...)
	}
}

// Among this many series, a few always have an episode.
func TestBackgroundNeitherPagesNorKeepsAnIncidentOpen(t *testing.T) {
	fleet, random := hosts(5000), rand.New(rand.NewPCG(1, 2))
	s := newScript(step, fleet)
	for at := step; at < day; at += step {
		for range 6 {
			if host := random.IntN(5000); host%3 != 1 || at < noon-hour || at > noon+hour { // a series has one episode at a time
				s.add(fault{at: at, points: 1, factor: 2 + 3*random.ExpFloat64()}, onHost("latency_ms", host))
			}
		}
	}
	s.add(fault{at: noon, points: 12, factor: 3}, having(fleet, "latency", `zone="b"`)...)
	s.add(fault{at: 18 * hour, points: 72}, orders)
	pages := wantPages(t, s.judged(t), "zone=b", "orders down")
	if pages[0].paged() > noon+2*step || clockOf(pages[0].last().Time) > noon+2*hour+30*minute || pages[1].paged() > 18*hour+6*step {
		t.Errorf("wrong times: %v", pages)
	}
}

func TestASlightChangeDoesNotHoldAnIncidentOpen(t *testing.T) {
	s := newScript(step, hosts(10))
	s.add(fault{at: noon, points: 6}, onHost("requests", 7), onHost("cpu", 7))
	s.add(fault{at: noon, points: 288, factor: 1.002, end: series.NewNormal}, onHost("memory", 7))
	if page := wantPages(t, s.judged(t), "3 series with host=web-007")[0]; clockOf(page.last().Time) != noon+hour || page.last().Resolution != message.Recovered {
		t.Error(page)
	}
}

func TestSplitByIsNeverSpanned(t *testing.T) {
	fleet := hosts(30)
	s := newScript(step, fleet)
	s.add(fault{at: noon, points: 12}, fleet...)
	counts := map[string]int{}
	for _, page := range pagesIn(s.judged(t, "zone"), 0, day) {
		counts[page.last().Common["zone"]] = page.last().SeriesCount
	}
	if want := map[string]int{"a": 40, "b": 40, "c": 40, "": 1}; !maps.Equal(counts, want) {
		t.Errorf("series by zone: %v", counts)
	}
}

func TestEndsThatAreNotReported(t *testing.T) {
	s := newScript(step, hosts(10))
	s.add(fault{at: noon, points: 1, end: series.Silent}, having(hosts(10), "web-007")...)
	absence := series.Episode{Opened: monday + 15*hour, Since: monday + 15*hour, Until: monday + 40*hour}
	s.reports = append(s.reports, episode.Report{Series: orders, Episode: absence, Opens: true, Absent: true, At: monday + 16*hour})
	pages := wantPages(t, s.judged(t), "web-007", "orders absent")
	if last := pages[0].last(); last.Resolution != message.Silent || clockOf(last.Ended) != noon+hour {
		t.Errorf("a host that went silent: %+v", last)
	}
	if last := pages[1].last(); last.Resolution != message.NewNormal || clockOf(last.Ended) != 40*hour || pages[1].paged() != 16*hour {
		t.Errorf("a series that stayed absent: %+v", last)
	}
}

func TestLateReports(t *testing.T) {
	for late, want := range map[int64]message.Severity{50 * minute: message.Critical, 2 * hour: message.Info} {
		s, j := newScript(step, nil), newJudge(Options{})
		s.add(fault{at: noon, points: 1, end: series.Silent, rule: message.Critical}, orders)
		j.take(monday+noon+late, &s.reports[0])
		j.advance(monday + day)
		if last := histories(t, j.messages())[0].last(); last.Severity != want || clockOf(last.Ended) != noon+hour+late {
			t.Errorf("%v late: %+v", time.Duration(late), last)
		}
	}
}

func TestReportsOfUnknownEpisodes(t *testing.T) {
	for name, c := range map[string]struct {
		report    episode.Report
		incidents int
	}{
		"still open":  {episode.Report{Episode: series.Episode{Until: monday + hour}}, 1},
		"ended":       {episode.Report{Episode: series.Episode{End: series.Recovered}}, 0},
		"a raw alert": {episode.Report{Episode: series.Episode{End: series.Recovered}, Opens: true}, 1},
	} {
		j, r := newJudge(Options{}), c.report
		r.Series, r.At = orders, monday
		j.take(monday, &r)
		j.advance(monday + day)
		if all := histories(t, j.messages()); len(all) != c.incidents || len(all) == 1 && all[0].last().Episodes != 1 {
			t.Errorf("%s: %v", name, all)
		}
	}
}

// turmoil is a day of overlapping faults of all kinds.
func turmoil(seed uint64) *script {
	fleet, random := hosts(21), rand.New(rand.NewPCG(seed, 0))
	s, busyUntil := newScript(step, fleet), map[string]int64{}
	for at := hour; at < day; at += step * random.Int64N(12) {
		f := fault{at: at, points: 1 + random.Int64N(30), factor: []float64{0, 0.5, 1.0001, 1.2, 9}[random.IntN(5)], end: series.End(random.IntN(4))}
		where := []string{"env", `zone="b"`, "svc3", "cpu", "web-004", "web-011", fleet[random.IntN(len(fleet))]}[random.IntN(7)]
		for _, id := range having(fleet, where) {
			if f.at = at + step*random.Int64N(2); busyUntil[id] <= f.at && random.IntN(3) > 0 {
				s.add(f, id)
				busyUntil[id] = f.at + f.points*step
			}
		}
	}
	return s
}

func TestMessagesDependOnTheReportsAlone(t *testing.T) {
	for seed := range uint64(5) {
		s, random := turmoil(seed), rand.New(rand.NewPCG(seed, 1))
		want := s.judged(t)
		j := newJudge(Options{})
		var got []message.Incident
		for _, r := range s.inOrder() {
			if r.At > j.now && random.IntN(2) == 0 {
				j.advance(j.now + random.Int64N(r.At-j.now))
			}
			if random.IntN(40) == 0 {
				got = append(got, j.messages()...)
				saved := codec.NewWriter(nil)
				j.code(saved)
				stored := codec.NewReader(saved.Bytes())
				j = newJudge(Options{})
				if j.code(stored); stored.Close() != nil {
					t.Fatal(stored.Err())
				}
			}
			j.take(r.At, &r)
		}
		j.advance(j.now + 400*day)
		if got := histories(t, append(got, j.messages()...)); len(pagesIn(want, 0, day)) < 3 || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d:\n%v\nbut undisturbed:\n%v", seed, got, want)
		}
	}
}

func TestMessagesAreBounded(t *testing.T) {
	for _, filler := range []string{"x", "<", "\x01"} {
		var fleet []string
		for i := range 30 {
			var b metric.Builder
			b.Add([]byte("host"), fmt.Append(nil, i))
			for k := range 4 {
				b.Add(fmt.Append(nil, "long", k), bytes.Repeat([]byte(filler), 3000))
			}
			fleet = append(fleet, string(b.Append(nil, []byte(strings.Repeat("é", 2000)))))
		}
		s := newScript(step, fleet)
		s.add(fault{at: noon, points: 2}, fleet...)
		last := wantPages(t, s.judged(t), "on 30 series")[0].last()
		if text, err := json.Marshal(last); err != nil || len(text) > 48<<10 || len(last.Series) == 0 || len(last.Title) > 400 {
			t.Errorf("with %q: %d bytes, %d series, a title of %d bytes, %v", filler, len(text), len(last.Series), len(last.Title), err)
		}
	}
}

func TestChurnLeavesLittleBehind(t *testing.T) {
	j, s := newJudge(Options{}), newScript(step, nil)
	for i := range int64(20_000) { // a new pod fails every 5 minutes, for ten weeks
		s.reports = s.reports[:0]
		s.add(fault{at: i * step, points: 1}, fmt.Sprintf(`up{app="shop",pod="p%d"}`, i))
		for _, r := range s.reports {
			j.take(r.At, &r)
		}
		j.messages()
		if len(j.members) > 12_100 || len(j.usual.rates) > mostRates || len(j.census.series) > mostSampled {
			t.Fatalf("after %d pods: %d members, %d rates, %d in the census", i, len(j.members), len(j.usual.rates), len(j.census.series))
		}
	}
}

func TestCensusFollowsTheFleet(t *testing.T) {
	j, fleet := newJudge(Options{}), hosts(5000)
	answer := func(at int64, ids []string) {
		for _, id := range ids {
			j.take(at, &episode.Report{Series: id, Census: true, At: at})
		}
	}
	answer(monday, fleet)
	zone := tag(0).with("zone", "b")
	if total, share := j.census.total(), j.share(zone, 0); total < 18_000 || total > 22_000 || share < 0.3 || share > 0.37 {
		t.Errorf("%v series, of which %.2f are in a zone", total, share)
	}
	for days := range int64(10) {
		answer(monday+days*day, fleet[:100])
	}
	if total := j.census.total(); total != 100 {
		t.Errorf("%v series, when 100 are left", total)
	}
}

// failTogether has so many series fail within one round of points, at one moment or each host at its own.
func failTogether(t testing.TB, size int, apart int64, factor float64) []history {
	fleet := hosts(size / 4)[1:]
	s := newScript(step, fleet)
	for i, id := range fleet {
		s.add(fault{at: noon + int64(i/4)*apart, points: 2, factor: factor}, id)
	}
	return s.judged(t)
}

func TestAWholeFleetIsOneIncident(t *testing.T) {
	size := 8000
	if *full {
		size = 100_000
	}
	for _, apart := range []int64{0, 1e6} {
		if all := failTogether(t, size, apart, 0); len(all) != 1 || all[0].last().SeriesCount != size || len(all[0]) > 5 {
			t.Errorf("%d ns apart: %d incidents, the first with %d messages: %v", apart, len(all), len(all[0]), all[0])
		}
	}
}

func BenchmarkFailTogether(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		for _, apart := range []int64{0, 1e6} {
			for _, factor := range []float64{0, 1.0001, 1.002} {
				b.Run(fmt.Sprintf("series=%d/apart=%v/factor=%v", size, time.Duration(apart), factor), func(b *testing.B) {
					for b.Loop() {
						failTogether(b, size, apart, factor)
					}
				})
			}
		}
	}
}

func TestAChanceBlipDoesNotDateAnIncident(t *testing.T) {
	fleet := hosts(300)
	s, zone := newScript(minute, fleet), having(fleet, `zone="b"`)
	s.add(fault{at: day - 20*minute, points: 1, factor: 1.2}, zone[0])
	s.add(fault{at: day, points: 30, factor: 0.2}, zone...)
	pages := pagesIn(s.judged(t), day, hour)
	if len(pages) != 1 || pages[0].last().SeriesCount != len(zone) || clockOf(pages[0].last().Started) != day {
		t.Errorf("got %v", pages)
	}
}

func TestASpikeThatEndsAtZeroIsNoRecovery(t *testing.T) {
	fleet := hosts(30)
	s, zone := newScript(minute, fleet), having(fleet, `zone="b"`)
	s.add(fault{at: day, points: 30, factor: 8}, zone[:len(zone)/3]...)
	first := len(s.reports)
	s.add(fault{at: day, points: 400, factor: 8}, zone[len(zone)/3:]...)
	for i := range s.reports[first:] {
		if r := &s.reports[first+i]; r.At > monday+day+30*minute && r.End == series.Open {
			r.Value = 0
		}
	}
	pages := pagesIn(s.judged(t), day, day)
	if len(pages) != 1 || clockOf(pages[0].last().Time) < day+400*minute {
		t.Errorf("got %v", pages)
	}
}
