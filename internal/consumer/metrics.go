package consumer

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"lintel/internal/input/decode"
	"lintel/internal/stage/detect"
)

type metrics struct {
	registry *prometheus.Registry

	points, events, deadLetters, evicted *prometheus.CounterVec

	commits, restores, kafkaErrors, inputGap, corruptStates, scattered prometheus.Counter
}

func newMetrics() *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
	counter := func(name, help string) prometheus.Counter {
		return promauto.With(m.registry).NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	// Known values start at 0, so that increase() sees their first occurrence.
	counters := func(name, help, label string, values ...string) *prometheus.CounterVec {
		vec := promauto.With(m.registry).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
		for _, value := range values {
			vec.WithLabelValues(value)
		}
		return vec
	}
	m.points = counters("lintel_points_total", "Points read, by what became of them.", "outcome")
	m.events = counters("lintel_events_total", "Anomaly events raised.", "type", "outlier", "changepoint", "absent")
	m.deadLetters = counters("lintel_dead_letters_total", "Dead letters written.", "reason",
		decode.ReasonUndecodable, decode.ReasonEmpty, decode.ReasonLimit, decode.ReasonFuture, detect.Late.String(), detect.OverLimit.String())
	m.evicted = counters("lintel_series_evicted_total", "Series forgotten, for being idle (ttl) or to make room (limit).", "cause", "ttl", "limit")
	m.commits = counter("lintel_commits_total", "Transactions committed.")
	m.restores = counter("lintel_restores_total", "Restores of a partition from the checkpoint topic.")
	m.kafkaErrors = counter("lintel_kafka_errors_total", "Failed Kafka operations that were tried again.")
	m.inputGap = counter("lintel_input_gap_records_total", "Input offsets that were deleted before they could be read or replayed.")
	m.corruptStates = counter("lintel_corrupt_states_total", "Corrupt checkpoint records met in restores.")
	m.scattered = counter("lintel_scattered_series_total", "Signs that series are spread over partitions while LINTEL_REKEY is off.")
	for outcome := range len(detect.Counts{}.Points) {
		m.points.WithLabelValues(detect.Outcome(outcome).String())
	}
	return m
}

func (m *metrics) count(c detect.Counts) {
	add := func(vec *prometheus.CounterVec, label string, n int) {
		if n > 0 {
			vec.WithLabelValues(label).Add(float64(n))
		}
	}
	for outcome, n := range c.Points {
		add(m.points, detect.Outcome(outcome).String(), n)
	}
	add(m.evicted, "ttl", c.Expired)
	add(m.evicted, "limit", c.Displaced)
}

var (
	readyDesc      = prometheus.NewDesc("lintel_ready", "1 if /readyz succeeds.", nil, nil)
	seriesDesc     = prometheus.NewDesc("lintel_series", "Series in memory.", nil, nil)
	limitDesc      = prometheus.NewDesc("lintel_series_limit", "LINTEL_MAX_SERIES.", nil, nil)
	partitionsDesc = prometheus.NewDesc("lintel_partitions", "Partitions that this process models.", nil, nil)
	lagDesc        = prometheus.NewDesc("lintel_lag_records", `Offsets not yet processed. The rekey stage has partition "all".`, []string{"topic", "partition"}, nil)
	ageDesc        = prometheus.NewDesc("lintel_checkpoint_age_seconds", "Time since the state was last saved, restored or found unchanged.", []string{"partition"}, nil)
	restoreDesc    = prometheus.NewDesc("lintel_restore_progress_ratio", "How far the restore has come; 1 when live.", []string{"partition"}, nil)
)

// Describe implements prometheus.Collector.
func (c *Consumer) Describe(out chan<- *prometheus.Desc) {
	c.metrics.registry.Describe(out)
	for _, desc := range []*prometheus.Desc{readyDesc, seriesDesc, limitDesc, partitionsDesc, lagDesc, ageDesc, restoreDesc} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (c *Consumer) Collect(out chan<- prometheus.Metric) {
	c.metrics.registry.Collect(out)
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	var ready, partitions float64
	if c.Ready() == nil {
		ready = 1
	}
	for _, s := range c.Statuses() {
		if s.Partition == stagePartition {
			gauge(lagDesc, float64(s.Lag), s.Topic, "all")
			continue
		}
		partitions++
		partition := strconv.Itoa(s.Partition)
		gauge(lagDesc, float64(s.Lag), s.Topic, partition)
		gauge(restoreDesc, s.Restored, partition)
		if !s.CheckpointAt.IsZero() {
			gauge(ageDesc, time.Since(s.CheckpointAt).Seconds(), partition)
		}
	}
	gauge(readyDesc, ready)
	gauge(seriesDesc, float64(c.engine.Series()))
	gauge(limitDesc, float64(c.config.MaxSeries))
	gauge(partitionsDesc, partitions)
}
