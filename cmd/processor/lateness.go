package main

import (
	"context"
	"errors"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
)

const backfillAdvice = "`processor backfill` teaches history to series that are already live"

// lateness finds the points of `produce` that the service will refuse as late. It goes by the newest
// records of the input topics, which is right whether or not the service has read them yet, or rekeys them.
type lateness struct {
	input  *fileReader
	kafka  *client.Cluster
	topics []string
	began  time.Time

	newest map[string]int64 // the time of each series' newest point; nil until the topics have been read
	unread bool             // they hold records that could not be read
	old    bool             // some point is over an hour old
	late   int
}

// check takes samples that are about to be sent, and warns at the first that is late.
func (l *lateness) check(ctx context.Context, samples []metric.Sample) {
	for _, s := range samples {
		if l.newest == nil && s.Time < l.began.UnixNano() { // live points are spared the wait
			l.readTopics(ctx)
		}
		l.old = l.old || s.Time < l.began.Add(-time.Hour).UnixNano()
		if newest, known := l.newest[string(s.Series)]; known && s.Time < newest && metric.Finite(s.Value) {
			if l.late++; l.late == 1 {
				l.input.say("WARNING: the point of %s at %s is late, since the input already has one of %s", s.Series, utc(s.Time), utc(newest))
			}
		}
	}
}

func utc(nanoseconds int64) string { return time.Unix(0, nanoseconds).UTC().Format(time.RFC3339Nano) }

// readTopics never fails the command, which needs only the right to write.
func (l *lateness) readTopics(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, samplePatience)
	defer cancel()
	l.newest = map[string]int64{}
	decoder, _ := decode.NewWith(decode.Options{Mapping: l.input.options.Mapping, Schemas: l.input.options.Schemas}) // only a format can be wrong
	var samples []metric.Sample
	for _, name := range l.topics {
		topic, _ := l.kafka.Topic(ctx, name) // one that cannot be described has no partitions
		shares := topic.Partitions() * len(l.topics)
		for partition := range topic.Partitions() {
			decoded := 0
			err := readNewest(ctx, l.kafka, name, partition, max(sampleOffsets/shares, leastSample), func(r *batch.Record) (err error) {
				decoder.Reset()
				if samples, err = decoder.Append(samples[:0], r.Key, r.Value, r.Nanoseconds()); errors.Is(err, decode.ErrUnavailable) {
					return err
				}
				l.remember(samples)
				if decoded += len(samples); decoded >= sampleSamples/shares {
					return errEnough
				}
				return nil
			})
			if err != nil {
				l.unread = true
				break
			}
		}
	}
}

func (l *lateness) remember(samples []metric.Sample) {
	for _, s := range samples {
		if newest, known := l.newest[string(s.Series)]; metric.Finite(s.Value) && (!known || s.Time > newest) {
			l.newest[string(s.Series)] = s.Time
		}
	}
}

func (l *lateness) summarise(sent int) {
	switch {
	case l.late > 0:
		l.input.say("WARNING: %d of the %d points are older than what the input already had of their series, so the service will put them in the dead-letter topic as late, unless those series were reset since; %s",
			l.late, sent, backfillAdvice)
	case l.unread && l.old:
		l.input.say("could not read the input to see whether these points come after newer ones, which would make them late; %s", backfillAdvice)
	}
}
