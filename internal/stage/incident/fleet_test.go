//go:build !race

package incident

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/rules"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/detect"
)

// faultAt is late in the morning, once the series have had five days to learn.
const faultAt = 5*day + 11*hour

// situation is something that happens to a fleet. Its points go through the real detector.
type situation struct {
	hosts, days int
	extra       []string                                    // series
	effect      func(id string, t int64, y float64) float64 // NaN for no point
	check       func(*testing.T, []history)
}

func healthy(random *rand.Rand, id string, t int64) float64 {
	load := 0.5 - 0.5*math.Cos(2*math.Pi*float64(t-3*hour)/float64(day))
	switch metric.Name(id) {
	case "cpu":
		return 20 + 25*load + 2*random.NormFloat64()
	case "memory":
		return 2000 + 5*random.NormFloat64()
	case "errors":
		return 0
	case "retries":
		return float64(count(random.IntN(4) == 0) + count(random.IntN(20) == 0))
	case "inodes_free":
		return 16e6 + math.Round(20*random.NormFloat64())
	case "latency_ms":
		y := 120 * math.Exp(0.08*random.NormFloat64())
		if random.IntN(500) == 0 {
			y *= 1 + math.Exp(random.ExpFloat64()/3)
		}
		return y
	}
	return 400 + 600*load + math.Sqrt(400+600*load)*random.NormFloat64()
}

// scaled multiplies the metrics that have a factor, on the series that hold a text.
func scaled(id, where string, y float64, factors map[string]float64) float64 {
	if factor, ok := factors[metric.Name(id)]; ok && strings.Contains(id, where) {
		return y * factor
	}
	return y
}

func zoneFails(id string, t int64, y float64) float64 {
	if !during(t, faultAt, 2*hour) {
		return y
	}
	return scaled(id, `zone="b"`, y, map[string]float64{"latency_ms": 3, "requests": 0.3})
}

var sickness = map[string]float64{"cpu": 2.2, "latency_ms": 6, "requests": 0.1}

func sick(id string, y float64) float64 { return scaled(id, "web-007", y, sickness) }

// countRises has a lone count that is usually 0 stay at about 30 for three hours.
func countRises(name string) situation {
	count := name + `{env="prod",shop="eu"}`
	return situation{hosts: 300, days: 6, extra: []string{count}, check: onePage(3*hour, 6*step, hour, "shop", "eu", message.Recovered),
		effect: func(id string, t int64, y float64) float64 {
			if id != count || !during(t, faultAt, 3*hour) {
				return y
			}
			return float64(22 + t/step*7%17)
		}}
}

// onePage wants one page soon after the fault begins, which names its cause and resolves soon after it ends.
func onePage(length, delay, slack int64, label, value, resolution string) func(*testing.T, []history) {
	return func(t *testing.T, all []history) {
		pages := pagesIn(all, faultAt, length+slack)
		if len(pages) != 1 {
			t.Fatalf("%d pages: %v", len(pages), pages)
		}
		last := pages[0].last()
		if pages[0].paged() > faultAt+delay || last.Common[label] != value || last.Resolution != resolution || !during(clockOf(last.Time), faultAt+length, slack+1) {
			t.Errorf("%v, with %v in common", pages[0], last.Common)
		}
	}
}

func pageCount(from, length int64, least, most int) func(*testing.T, []history) {
	return func(t *testing.T, all []history) {
		if pages := pagesIn(all, from, length); len(pages) < least || len(pages) > most {
			t.Errorf("%d pages: %v", len(pages), pages)
		}
	}
}

var situations = map[string]situation{
	"healthy fleet": {hosts: 300, days: 9, effect: func(_ string, _ int64, y float64) float64 { return y }, check: pageCount(4*day, 5*day, 0, 1)},
	"zone fails": {hosts: 300, days: 6, effect: zoneFails, check: func(t *testing.T, all []history) {
		onePage(2*hour, 2*step, hour, "zone", "b", message.Recovered)(t, all)
		if n := pagesIn(all, faultAt, hour)[0].last().SeriesCount; n < sized(300)*6/10 {
			t.Errorf("only %d series", n)
		}
	}},
	"lone outage": {hosts: 300, days: 6, check: onePage(6*hour, 6*step, hour, "shop", "eu", message.Recovered),
		effect: func(id string, t int64, y float64) float64 {
			return y * float64(count(id != orders || !during(t, faultAt, 6*hour)))
		}},
	"two at once": {hosts: 300, days: 6,
		effect: func(id string, t int64, y float64) float64 {
			return zoneFails(id, t, y) * float64(count(id != orders || !during(t, faultAt+30*minute, 4*hour)))
		},
		check: func(t *testing.T, all []history) {
			if pages := pagesIn(all, faultAt, 6*hour); len(pages) != 2 || pages[0].last().Common["zone"] != "b" || !pages[1].lists("orders") {
				t.Errorf("%d pages: %v", len(pages), pages)
			}
		}},
	"deploy for good": {hosts: 140, days: 7,
		effect: func(id string, t int64, y float64) float64 {
			if t < faultAt {
				return y
			}
			return scaled(id, "svc2", y, map[string]float64{"memory": 1.33})
		},
		check: func(t *testing.T, all []history) {
			if len(pagesIn(all, faultAt, 2*day)) > 0 {
				onePage(0, hour, 2*day, "service", "svc2", message.NewNormal)(t, all)
			}
		}},
	"flapping host": {hosts: 100, days: 6, check: pageCount(faultAt, 6*hour, 1, 2),
		effect: func(id string, t int64, y float64) float64 {
			if during(t, faultAt, 5*hour) && (t-faultAt)%(30*minute) < 10*minute {
				return sick(id, y)
			}
			return y
		}},
	"five series": {hosts: 1, days: 6, check: onePage(20*minute, 3*step, hour, "host", "web-000", message.Recovered),
		effect: func(id string, t int64, y float64) float64 {
			if !during(t, faultAt, 20*minute) {
				return y
			}
			return scaled(id, "", y, map[string]float64{"requests": 0.5})
		}},
	"trifle": {hosts: 20, days: 7, extra: []string{`inodes_free{host="web-003"}`},
		effect: func(id string, t int64, y float64) float64 {
			return y - 8000*float64(count(t >= faultAt && metric.Name(id) == "inodes_free"))
		},
		check: func(t *testing.T, all []history) {
			for _, page := range pagesIn(all, 4*day, 3*day) {
				if page.lists("inodes_free") {
					t.Errorf("it paged: %v", page)
				}
			}
		}},
	"nightly batch": {hosts: 100, days: 9,
		effect: func(id string, t int64, y float64) float64 {
			return y + 45*float64(count(during(t%day, 2*hour, 15*minute) && metric.Name(id) == "cpu"))
		},
		check: func(t *testing.T, all []history) {
			for night := 4 * day; night < 9*day; night += day {
				pageCount(night+2*hour, hour, 0, 0)(t, all)
			}
		}},
	"errors rise from zero":    countRises("errors"),
	"rare retries become many": countRises("retries"),
	"long tenfold rise": {hosts: 100, days: 7, check: onePage(12*hour, 6*step, hour, "host", "web-007", message.Recovered),
		effect: func(id string, t int64, y float64) float64 {
			if !during(t, faultAt, 12*hour) {
				return y
			}
			return scaled(id, "web-007", y, map[string]float64{"requests": 10, "latency_ms": 10})
		}},
	"spike and then outage": {hosts: 100, days: 6,
		effect: func(id string, t int64, y float64) float64 {
			if id != orders || !during(t, faultAt, 4*hour) {
				return y
			}
			return 8 * y * float64(count(t < faultAt+30*minute))
		},
		check: func(t *testing.T, all []history) {
			onePage(4*hour, hour, hour, "shop", "eu", message.Recovered)(t, all)
			wantPages(t, pagesIn(all, faultAt, 5*hour), "orders down")
		}},
	"slow spread": {hosts: 100, days: 6, check: onePage(5*hour, 2*step, hour, "env", "prod", message.Recovered),
		effect: func(id string, t int64, y float64) float64 {
			for i := range int64(10) {
				if during(t, faultAt+i*25*minute, 5*hour-i*25*minute) {
					y = scaled(id, fmt.Sprintf("web-%03d", i), y, sickness)
				}
			}
			return y
		}},
	"host dies": {hosts: 100, days: 7, check: onePage(30*minute, 4*step, day, "host", "web-007", message.Silent),
		effect: func(id string, t int64, y float64) float64 {
			switch {
			case t < faultAt || !strings.Contains(id, "web-007"):
				return y
			case t < faultAt+30*minute:
				return sick(id, y)
			}
			return math.NaN()
		}},
}

// sized keeps the tests quick.
func sized(hosts int) int {
	if *full {
		return hosts
	}
	return min(hosts, 15)
}

func TestSituations(t *testing.T) {
	for name, s := range situations {
		for seed := range 1 + 4*count(*full) {
			t.Run(fmt.Sprint(name, " ", seed), func(t *testing.T) { s.check(t, s.run(t, uint64(seed))) })
		}
	}
}

func (s situation) run(t *testing.T, seed uint64) []history {
	set, err := rules.Parse("", nil, series.Config{})
	if err != nil {
		t.Fatal(err)
	}
	table, incidents := detect.New(detect.Options{Rules: set, MaxSeries: 1e6}).NewTable(0), New(Options{})
	table.ReportEpisodes(1)
	var messages []message.Incident
	route := func(outputs ...stage.Output) {
		for _, out := range outputs {
			if out.To == stage.Episodes {
				incidents.Take(stage.Batch{Records: []stage.Record{{Time: today, Value: out.Value}}})
				messages = append(messages, incidents.Incidents...)
			}
		}
	}
	fleet, random := append(hosts(sized(s.hosts)), s.extra...), rand.New(rand.NewPCG(seed, 0))
	samples := make([]metric.Sample, len(fleet))
	for at := int64(0); at < int64(s.days)*day; at += step {
		for i, id := range fleet {
			samples[i] = metric.Sample{Series: append(samples[i].Series[:0], id...), Time: monday + at, Value: s.effect(id, at, healthy(random, id, at))}
		}
		route(table.Observe(samples).Outputs...)
	}
	route(table.End())
	if counted := incidents.judge.census.total(); counted != float64(len(fleet)) {
		t.Errorf("the census has %v of %d series", counted, len(fleet))
	}
	return histories(t, messages)
}
