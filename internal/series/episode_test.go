package series

import (
	"math"
	"slices"
	"testing"
	"time"

	"lintel/internal/metric"
)

// report is an Episode with the row of its point.
type report struct {
	row int
	Episode
}

// episodesOf feeds values a minute apart, and holds every report to what the incident stage relies on.
func episodesOf(t *testing.T, c *Config, values ...[]float64) (reports []report, events int) {
	t.Helper()
	_, results := feed(c, slices.Concat(values...)...)
	var open *Episode
	for row, r := range results {
		now, opened := start+int64(row)*minute, 0
		for _, e := range r.Episodes {
			if open == nil && e.Opened == now && e.End == Open {
				opened++
			} else if open == nil || e.Opened != open.Opened || e.Evidence < open.Evidence || (e.End == Silent) != (now > open.Until) {
				t.Fatalf("row %d: %+v follows %+v", row, e, open)
			}
			if open = &e; e.End != Open {
				open = nil
			}
			reports = append(reports, report{row, e})
		}
		if r.Status == Predicted && (opened != len(r.Events) || r.InEpisode != (open != nil) || open != nil && open.Until < now+7*minute) {
			t.Fatalf("row %d: %+v, with %+v open", row, r, open)
		}
		events += len(r.Events)
	}
	return reports, events
}

func TestEpisodesEnd(t *testing.T) {
	usual, outage := noise(1, 1000, 100, 2), func(n int) []float64 { return make([]float64, n) }
	gap := slices.Repeat([]float64{math.NaN()}, 30)
	for name, c := range map[string]struct {
		config  Config
		values  [][]float64
		end     End
		by      int // the row
		events  int
		reports int // at most
	}{
		"a blip":           {Config{}, [][]float64{{150}, usual}, Recovered, 1004, 1, 2},
		"an outage":        {Config{}, [][]float64{outage(600), usual}, Recovered, 1604, 2, 100},
		"a noisy surge":    {Config{}, [][]float64{noise(2, 60, 300, 6), usual}, Recovered, 1064, 2, 20},
		"an overshoot":     {Config{}, [][]float64{outage(60), noise(2, 100, 105, 1)}, Recovered, 1064, 2, 20},
		"a shift":          {Config{}, [][]float64{noise(2, 3000, 150, 2)}, NewNormal, 2445, 2, 200},
		"a shift, by rule": {Config{NewNormalAfter: time.Hour}, [][]float64{noise(2, 3000, 150, 2)}, NewNormal, 1065, 2, 25},
		"a silence":        {Config{}, [][]float64{outage(5), gap, usual}, Silent, 1035, 1, 6},
		"away after it":    {Config{}, [][]float64{outage(5), gap, outage(5), usual}, Recovered, 1044, 2, 10},
	} {
		t.Run(name, func(t *testing.T) {
			reports, events := episodesOf(t, &c.config, append([][]float64{usual}, c.values...)...)
			last := reports[len(reports)-1]
			if last.End != c.end || last.row > c.by || last.row < c.by-5 || events != c.events || len(reports) > c.reports {
				t.Errorf("%d events and %d reports, which end with %+v", events, len(reports), last)
			}
			for _, r := range reports {
				if math.Abs(r.Expected-100) > 2 || r.Since != start+1000*minute {
					t.Fatalf("%+v", r)
				}
			}
		})
	}
}

func TestEvidenceGrowsWithSizeAndDuration(t *testing.T) {
	evidence := func(unit, size float64, points int) float64 {
		reports, _ := episodesOf(t, new(Config), noise(1, 1000, 0, unit), noise(2, points, size*unit, unit), noise(3, 10, 0, unit))
		return reports[len(reports)-1].Evidence
	}
	blip, larger, longer := evidence(1, 15, 1), evidence(1, 100, 1), evidence(1, 15, 100)
	if blip < 1 || larger < 2*blip || longer < 50*blip || math.Abs(evidence(1e6, 15, 100)/longer-1) > 1e-3 {
		t.Errorf("a blip has %.2f, a larger one %.2f and a longer one %.2f", blip, larger, longer)
	}
}

func TestEpisodesKeepTheirContractOnAWildSeries(t *testing.T) {
	values := noise(1, 30_000, 0, 1)
	for i, draw := range noise(2, 150, 0, 1.5) {
		for j := range 1 + i*i%97 {
			values[200*i+j] = math.Sinh(4*draw) + values[200*i+j]*float64(1+i%3*5) + during(i%7, 0, 1, during(j, 5, 40, math.NaN()))
		}
	}
	for _, c := range []Config{{}, {Direction: Up}, {NewNormalAfter: 10 * time.Minute, Sensitivity: 10}} {
		if _, events := episodesOf(t, &c, values); events < 5 {
			t.Errorf("%+v: only %d events", c, events)
		}
	}
}

func TestRawEventsHaveEpisodesThatAreOver(t *testing.T) {
	_, results := feed(&Config{RawAlerts: true}, append(noise(1, 200, 10, 1), 50, 50, 50, 50)...)
	for i, r := range results {
		if len(r.Episodes) != min(len(r.Events), 1) || r.InEpisode || len(r.Episodes) > 0 && (r.Episodes[0].End != Recovered || r.Episodes[0].Evidence <= 0) {
			t.Errorf("point %d: %+v", i, r)
		}
	}
}

func TestRewindKeepsTheSeasonsAndTheTrend(t *testing.T) {
	c, s := new(Config), new(Series)
	value := func(i int) float64 { return 100 + 50*wave(i, 288) + float64(i)/50 }
	var out Result
	for i, e := range noise(1, 25*288, 0, 2) {
		at := fiveMinutes(i)
		switch i {
		case 20 * 288:
			at += 4000*24*60*minute + 12*60*minute
		case 20*288 + 1:
			s.Rewind(at - 1)
			if mean, stddev, _ := s.Forecast(c, fiveMinutes(i+400)); math.Abs(mean-value(i+400)) > 5 || stddev > 5 {
				t.Errorf("the forecast is %.1f ± %.1f, want %.1f", mean, stddev, value(i+400))
			}
		}
		if s.Observe(c, at, value(i)+e, metric.Gauge, &out); i > 10*288 && len(out.Events) > 0 {
			t.Fatalf("point %d: %+v", i, out)
		}
	}
}
