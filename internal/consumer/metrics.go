package consumer

import (
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"lintel/internal/stage"
)

type metrics struct {
	registry *prometheus.Registry

	ofStages    map[*stage.Counter]*prometheus.CounterVec
	deadLetters *prometheus.CounterVec

	commits, restores, kafkaErrors, inputGap, corruptStates prometheus.Counter
}

func newMetrics(ofStages []*stage.Counter, letterReasons []string) *metrics {
	m := &metrics{registry: prometheus.NewRegistry(), ofStages: map[*stage.Counter]*prometheus.CounterVec{}}
	for _, c := range ofStages {
		m.ofStages[c] = m.register(c)
	}
	counter := func(name, help string) prometheus.Counter {
		return m.register(&stage.Counter{Name: name, Help: help}).WithLabelValues()
	}
	m.deadLetters = m.register(&stage.Counter{Name: "lintel_dead_letters_total", Help: "Dead letters written.", Label: "reason", Values: letterReasons})
	m.commits = counter("lintel_commits_total", "Transactions committed.")
	m.restores = counter("lintel_restores_total", "Restores of a partition from the checkpoint topic.")
	m.kafkaErrors = counter("lintel_kafka_errors_total", "Failed Kafka operations that were tried again.")
	m.inputGap = counter("lintel_input_gap_records_total", "Input offsets that were deleted before they could be read or replayed.")
	m.corruptStates = counter("lintel_corrupt_states_total", "Corrupt checkpoint records met in restores.")
	return m
}

func (m *metrics) register(c *stage.Counter) *prometheus.CounterVec {
	vec := promauto.With(m.registry).NewCounterVec(prometheus.CounterOpts{Name: c.Name, Help: c.Help}, strings.Fields(c.Label))
	if c.Label == "" {
		vec.WithLabelValues()
	}
	for _, value := range c.Values {
		vec.WithLabelValues(value)
	}
	return vec
}

func (m *metrics) add(c stage.Count) {
	if vec := m.ofStages[c.Counter]; c.Counter.Label == "" {
		vec.WithLabelValues().Add(float64(c.N))
	} else {
		vec.WithLabelValues(c.Label).Add(float64(c.N))
	}
}

var (
	readyDesc      = prometheus.NewDesc("lintel_ready", "1 if /readyz succeeds.", nil, nil)
	partitionsDesc = prometheus.NewDesc("lintel_partitions", "Partitions that this process models.", nil, nil)
	lagDesc        = prometheus.NewDesc("lintel_lag_records", `Offsets not yet processed. A stage that runs once for the whole group has partition "all".`, []string{"topic", "partition"}, nil)
	ageDesc        = prometheus.NewDesc("lintel_checkpoint_age_seconds", "Time since the stored state was last complete.", []string{"partition"}, nil)
	throttledDesc  = prometheus.NewDesc("lintel_throttled_seconds_total", "Time for which the brokers' quotas held requests back.", []string{"request"}, nil)
	restoreDesc    = prometheus.NewDesc("lintel_restore_progress_ratio", "How far the restore has come; 1 when live.", []string{"partition"}, nil)
)

// Describe implements prometheus.Collector.
func (c *Consumer) Describe(out chan<- *prometheus.Desc) {
	c.metrics.registry.Describe(out)
	for _, desc := range []*prometheus.Desc{readyDesc, partitionsDesc, lagDesc, ageDesc, restoreDesc, throttledDesc} {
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
		if s.Stage != DetectStage {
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
	gauge(partitionsDesc, partitions)
	writes, reads := c.cluster.Throttles()
	out <- prometheus.MustNewConstMetric(throttledDesc, prometheus.CounterValue, writes.Total.Seconds(), "produce")
	out <- prometheus.MustNewConstMetric(throttledDesc, prometheus.CounterValue, reads.Total.Seconds(), "fetch")
}
