package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"lintel/internal/metric"
)

// simulation is a fleet in which nothing is wrong. Each host has four metrics.
type simulation struct {
	series, days int
	step         time.Duration
	seed         uint64
}

// healthyScores has an entry for each day, from the very first.
type healthyScores struct {
	Series int      `json:"series"`
	Events []int    `json:"events_by_day"`
	Pages  []int    `json:"pages_by_day"`
	Titles []string `json:"titles,omitempty"` // of the pages
}

var (
	simulationStart  = time.Date(2024, time.January, 1, 0, 0, 0, 0, time.UTC)
	simulatedMetrics = [...]struct {
		name  string
		value func(r *rand.Rand, load float64) float64 // the load goes from 0 at night to 1 in the afternoon
	}{
		{"cpu", func(r *rand.Rand, load float64) float64 { return 20 + 25*load + 2*r.NormFloat64() }},
		{"memory", func(r *rand.Rand, _ float64) float64 { return 2000 + 5*r.NormFloat64() }},
		{"requests", func(r *rand.Rand, load float64) float64 {
			mean := 400 + 600*load
			return mean + math.Sqrt(mean)*r.NormFloat64()
		}},
		{"latency_ms", func(r *rand.Rand, _ float64) float64 {
			value := 120 * math.Exp(0.08*r.NormFloat64())
			if r.Float64() < 0.002 { // a slow point, by a factor with a Pareto tail
				value *= 1 + math.Exp(r.ExpFloat64()/3)
			}
			return value
		}},
	}
)

func (s simulation) run(p *pager, progress io.Writer) (healthyScores, error) {
	const day = 24 * time.Hour
	if s.series < 1 || s.days < 1 || s.days > 3650 || s.step < time.Second || s.step > day {
		return healthyScores{}, errors.New("--healthy must be at least 1, --days from 1 to 3650, and --step from 1s to 24h")
	}
	samples := make([]metric.Sample, s.series)
	for i := range samples {
		host := i / len(simulatedMetrics)
		samples[i].Series = fmt.Appendf(nil, `%s{env="prod",host="web-%05d",service="svc%d",zone="%c"}`,
			simulatedMetrics[i%len(simulatedMetrics)].name, host, host%7, 'a'+host%3)
	}
	random := rand.New(rand.NewPCG(s.seed, 0))
	scores := healthyScores{Series: s.series, Events: make([]int, s.days), Pages: make([]int, s.days)}
	for t := time.Duration(0); t < time.Duration(s.days)*day; t += s.step {
		at, load := simulationStart.Add(t).UnixNano(), 0.5-0.5*math.Cos(2*math.Pi*(t.Hours()-3)/24)
		for i := range samples {
			samples[i].Time, samples[i].Value = at, simulatedMetrics[i%len(simulatedMetrics)].value(random, load)
		}
		before := p.events
		if err := p.observe(samples); err != nil {
			return healthyScores{}, err
		}
		if scores.Events[t/day] += p.events - before; (t+s.step)/day > t/day {
			fmt.Fprintf(progress, "day %d: %d events\n", t/day+1, scores.Events[t/day])
		}
	}
	p.end()
	for _, page := range p.pages {
		scores.Pages[page.Time.Sub(simulationStart)/day]++
		scores.Titles = append(scores.Titles, page.Title)
	}
	return scores, nil
}
