package topics

import (
	"context"
	"fmt"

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

func (p *preparer) usable(ctx context.Context, name string, needed client.Rights, configs map[string]string) (Topic, error) {
	t, err := p.output(ctx, name, 1, configs)
	if err != nil {
		return t, err
	}
	return t, p.require(ctx, t, needed)
}
