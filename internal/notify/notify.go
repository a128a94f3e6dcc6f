// Package notify tells Alertmanager and a webhook of incidents, at least once.
//
// Each receiver reads the incidents topic for itself and at its own pace. The topic is the queue,
// so one that is down holds up nobody and needs no more memory than one that is up.
//
// # Why nothing is lost in a crash
//
// What is sent follows from the topic, apart from one decision that looks at the wall clock:
// whether a message is recent enough to announce. That decision is stored before it is acted on,
// and the receiver's position is stored only after delivery (see mark). A new owner reads the topic
// again from the oldest open incident, which gives it the same alerts with the same labels, and
// then repeats whatever was decided but not known to have arrived.
package notify

import (
	"context"
	"crypto/x509"
	"fmt"
	"net/url"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/message"
	"lintel/internal/stage/incident"
)

const (
	// stopGrace lets a request in flight finish and be noted, so that a clean stop seldom repeats one.
	stopGrace = time.Second
	// Failures are logged this often.
	logInterval = time.Minute
	// After Kafka has failed, the next attempt comes this much later, or after the longer time if a person must act.
	kafkaPause, refusedPause = time.Second, 30 * time.Second
)

// Options say whom to tell, and of what.
type Options struct {
	Alertmanagers []*url.URL
	Webhook       *url.URL // may be nil
	// Authorization returns the value of that header. It is asked before every request, and may be nil.
	Authorization func() (string, error)
	Roots         *x509.CertPool // nil for the system's

	Group        string
	Severity     message.Severity // the least that is sent
	MaxAge       time.Duration
	NoInputAfter time.Duration // 0 turns that alert off
	ExternalURL  string        // with no slash at its end; may be empty
}

// Wanted reports whether there is any receiver.
func (o *Options) Wanted() bool { return len(o.Alertmanagers) > 0 || o.Webhook != nil }

// Feed is the incidents topic and the stage that writes it. consumer.Follower documents the methods.
type Feed interface {
	Recall(ctx context.Context) (notes []string, err error)
	Remember(ctx context.Context, offsets []int64, notes []string) error
	Bounds(ctx context.Context, partition int) (oldest, end int64, err error)
	Read(ctx context.Context, partition int, from int64) (records []batch.Record, next int64, caughtUp bool, err error)
	AwaitStage(ctx context.Context) error
	InputDone(ctx context.Context) (bool, error)
}

// Notifier sends notifications while its process runs the incident stage. It is a prometheus.Collector.
type Notifier struct {
	options   Options
	log       zerolog.Logger
	endpoints []*endpoint
	*metrics
}

// New returns a notifier that is not yet running.
func New(o Options, log zerolog.Logger) *Notifier {
	n := &Notifier{options: o, log: log, metrics: newMetrics()}
	// A receiver is known by its place in the settings, since any part of its URL may be a secret.
	for i, base := range o.Alertmanagers {
		n.endpoints = append(n.endpoints, n.newEndpoint(fmt.Sprintf("alertmanager-%d", i+1), alertsURL(base)))
	}
	if o.Webhook != nil {
		n.endpoints = append(n.endpoints, n.newEndpoint(webhookName, o.Webhook))
	}
	return n
}

func (n *Notifier) newSender(e *endpoint) sender {
	if e.name == webhookName {
		return &webhook{endpoint: e, options: &n.options}
	}
	return &alertmanager{endpoint: e, options: &n.options, firingUntil: map[string]time.Time{}}
}

// Run notifies until ctx ends. It outlasts every failure, since detection must go on.
func (n *Notifier) Run(ctx context.Context, feed Feed, pulse func() incident.Pulse) {
	began := time.Now()
	var marks *markStore
	for failures := (failureLog{log: n.log}); marks == nil; {
		var err error
		if marks, err = recallMarks(ctx, feed, n.endpoints); err != nil && !failures.outlast(ctx, err) {
			return
		}
	}
	n.active.Set(1)
	defer n.active.Set(0)

	input := &inputWatch{after: n.options.NoInputAfter, feed: feed, pulse: pulse}
	var running sync.WaitGroup
	running.Go(func() { input.run(ctx) })
	for _, e := range n.endpoints {
		running.Go(func() {
			defer e.metrics.rest()
			e.metrics.progress()
			for failures := (failureLog{log: e.log}); ; {
				r := &receiver{
					name: e.name, options: &n.options, feed: feed, pulse: pulse, input: input, marks: marks,
					sender: n.newSender(e), metrics: e.metrics, log: e.log,
				}
				if !failures.outlast(ctx, r.run(ctx, began)) {
					return
				}
			}
		})
	}
	running.Wait()
}

// failureLog reports Kafka's failures without flooding the log.
type failureLog struct {
	log    zerolog.Logger
	logged time.Time
}

// outlast logs a failure and pauses before the next attempt. It returns false once ctx has ended.
func (f *failureLog) outlast(ctx context.Context, err error) bool {
	if ctx.Err() != nil {
		return false
	}
	pause, text := kafkaPause, "notifications are waiting for Kafka"
	if client.Fatal(err) {
		pause, text = refusedPause, "nobody is notified until this is mended, but detection goes on; notifications need a Read ACL on the incidents topic"
	}
	if time.Since(f.logged) >= logInterval {
		f.log.Warn().Err(err).Msg(text)
		f.logged = time.Now()
	}
	return client.Sleep(ctx, pause) == nil
}

// withGrace returns a context that ends stopGrace after ctx.
func withGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })
	return longer, func() {
		stop()
		cancel()
	}
}
