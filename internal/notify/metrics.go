package notify

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	prometheus.Collector
	factory promauto.Factory
	active  prometheus.Gauge
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	factory := promauto.With(registry)
	return &metrics{registry, factory, factory.NewGauge(prometheus.GaugeOpts{Name: "lintel_notify_active", Help: "1 in the member that sends notifications."})}
}

type receiverMetrics struct {
	sent, failed, refused, skipped prometheus.Counter
	announced, held                prometheus.Gauge
	upToDateAt                     atomic.Int64 // Unix nanoseconds; 0 while another member notifies
}

func (m *metrics) forReceiver(receiver string) *receiverMetrics {
	labels := prometheus.Labels{"receiver": receiver}
	requests := m.factory.NewCounterVec(prometheus.CounterOpts{
		Name: "lintel_notify_requests_total", Help: "Requests to a receiver: sent, failed and tried again, or refused for good.", ConstLabels: labels,
	}, []string{"outcome"})
	open := m.factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "lintel_notify_open_incidents", Help: "Open incidents that are severe enough to send: announced, or held back as history.", ConstLabels: labels,
	}, []string{"state"})
	r := &receiverMetrics{
		sent: requests.WithLabelValues("sent"), failed: requests.WithLabelValues("failed"), refused: requests.WithLabelValues("refused"),
		announced: open.WithLabelValues("announced"), held: open.WithLabelValues("held"),
		skipped: m.factory.NewCounter(prometheus.CounterOpts{
			Name: "lintel_notify_skipped_incidents_total", Help: "Incidents that were never announced, because they were history.", ConstLabels: labels,
		}),
	}
	m.factory.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "lintel_notify_behind_seconds", Help: "Time since a receiver last had all that was due to it.", ConstLabels: labels,
	}, func() float64 {
		if at := r.upToDateAt.Load(); at != 0 {
			return time.Since(time.Unix(0, at)).Seconds()
		}
		return 0
	})
	return r
}

func (r *receiverMetrics) progress() { r.upToDateAt.Store(time.Now().UnixNano()) }

// rest clears the gauges, when this member no longer notifies.
func (r *receiverMetrics) rest() {
	r.upToDateAt.Store(0)
	r.announced.Set(0)
	r.held.Set(0)
}
