// Package bands lets Prometheus scrape what is normal for the series that rules choose.
package bands

import (
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"

	"lintel/internal/consumer"
	"lintel/internal/stage/detect"
)

// Options are what a scrape reads.
type Options struct {
	Engine         *detect.Engine
	Statuses       func() []consumer.Status
	Limit          int // of series
	SessionTimeout time.Duration
	Log            zerolog.Logger
}

// Handler serves the bands in Prometheus' formats.
func Handler(o Options) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(&collector{Options: o})
	// Should one series be refused after all, the others are still served.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError, ErrorLog: errorLog{o.Log}})
}

type errorLog struct{ zerolog.Logger }

func (l errorLog) Println(v ...any) { l.Warn().Msg(fmt.Sprint(v...)) }

type collector struct {
	Options
	overflowed atomic.Bool // at the last scrape
}

var (
	chosenDesc = prometheus.NewDesc("lintel_exposed_series", "Series that rules expose, by whether their band is shown or why it is not.", []string{"state"}, nil)
	limitDesc  = prometheus.NewDesc("lintel_exposed_series_limit", "LINTEL_MAX_EXPOSED.", nil, nil)
)

// Describe describes nothing, which is how a collector says that its labels vary.
func (*collector) Describe(chan<- *prometheus.Desc) {}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	now := time.Now()
	chosen := choose(c.liveTables(now), c.Limit, now)
	for _, s := range chosen.shown {
		labels := labelsOf(s.Key)
		gauge := func(name, help string, value float64) {
			desc := prometheus.NewDesc(name, help, nil, labels)
			m, err := prometheus.NewConstMetric(desc, prometheus.GaugeValue, value)
			if err != nil {
				m = prometheus.NewInvalidMetric(desc, err)
			}
			out <- m
		}
		open := 0.0
		if s.Band.InEpisode || s.AbsentUntil != 0 {
			open = 1
		}
		gauge("lintel_band_episode_open", "1 while the series is in an episode.", open)
		if s.AbsentUntil == 0 {
			gauge("lintel_band_value", "The series' last value; for a counter, its rate per second.", s.Band.Value)
			gauge("lintel_band_expected", "What is normal for the series at the time of that value.", s.Band.Expected)
			gauge("lintel_band_lower", "The lower bound of normal.", s.Band.Lower)
			gauge("lintel_band_upper", "The upper bound of normal.", s.Band.Upper)
		}
	}
	for state, n := range map[string]int{"shown": len(chosen.shown), "over_limit": chosen.overLimit, "no_band": chosen.noBand, "stale": chosen.stale} {
		out <- prometheus.MustNewConstMetric(chosenDesc, prometheus.GaugeValue, float64(n), state)
	}
	out <- prometheus.MustNewConstMetric(limitDesc, prometheus.GaugeValue, float64(c.Limit))
	if over := chosen.overLimit > 0; c.overflowed.Swap(over) != over && over {
		c.Log.Warn().Int("limit", c.Limit).Int("left_out", chosen.overLimit).
			Msg("LINTEL_MAX_EXPOSED is reached, so the newest series have no band in Prometheus; raise it, or narrow the rules that say `expose: true`")
	}
}

// liveTables leaves out a partition that is still being restored, and one that has not heard from
// Kafka for so long that another member may own it by now.
func (c *collector) liveTables(now time.Time) []*detect.Table {
	live := map[int]bool{}
	for _, s := range c.Statuses() {
		if s.Stage == consumer.DetectStage && s.Phase == consumer.Live && now.Sub(s.ProgressAt) < c.SessionTimeout {
			live[s.Partition] = true
		}
	}
	return slices.DeleteFunc(c.Engine.Tables(), func(t *detect.Table) bool { return !live[t.Partition()] })
}
