package topics

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"lintel/internal/kafka/client"
)

// incidents prepares the two topics of the incident stage. Detection does not need them, and rights
// that were granted for an earlier version do not cover them, so a refusal only turns incidents off.
func (p *preparer) incidents(ctx context.Context, l *Layout) error {
	if p.spec.Incidents == "" {
		return nil
	}
	episodes, err := p.usable(ctx, p.spec.Episodes, client.MayRead|client.MayWrite, nil)
	var incidents Topic
	if err == nil {
		incidents, err = p.usable(ctx, p.spec.Incidents, client.MayWrite, nil)
	}
	if !client.Fatal(err) {
		l.Episodes, l.Incidents = episodes, incidents
		return err
	}
	l.NoIncidents = fmt.Errorf("incidents and notifications are off: %w. To turn them on, create the topics %q and %q with one partition each, "+
		"allow Read, Write and DescribeConfigs on both, and restart. To do without them, set LINTEL_INCIDENTS_TOPIC empty", err, p.spec.Episodes, p.spec.Incidents)
	return nil
}

// requests prepares the topic of `backfill` and `reset`. As with incidents, a refusal only turns those off.
func (p *preparer) requests(ctx context.Context, l *Layout) error {
	if p.spec.Requests == "" {
		return nil
	}
	// A request is of no use once its command has ended.
	requests, err := p.usable(ctx, p.spec.Requests, client.MayRead|client.MayWrite, map[string]string{
		"retention.ms": strconv.FormatInt(time.Hour.Milliseconds(), 10),
		"segment.ms":   strconv.FormatInt(time.Hour.Milliseconds(), 10),
	})
	if !client.Fatal(err) {
		l.Requests = requests
		return err
	}
	l.NoRequests = fmt.Errorf("backfill and reset are off: %w. To use them, create the topic %q with one partition, "+
		"allow Read, Write and DescribeConfigs on it, and restart. To do without them, set LINTEL_REQUESTS_TOPIC empty", err, p.spec.Requests)
	return nil
}

// usable finds or creates a topic of one partition, and checks the rights on it.
func (p *preparer) usable(ctx context.Context, name string, needed client.Rights, configs map[string]string) (Topic, error) {
	t, err := p.output(ctx, name, 1, configs)
	if err != nil {
		return t, err
	}
	return t, p.require(ctx, t, needed)
}
