package topics

import (
	"context"

	"lintel/internal/kafka/client"
)

// checkRights finds the missing ACLs that a running service meets only when it first needs them.
func (p *preparer) checkRights(ctx context.Context, l *Layout) error {
	for _, use := range []struct {
		rights client.Rights
		topics []Topic
	}{
		{client.MayRead, l.Inputs},
		{client.MayRead | client.MayWrite, []Topic{l.Rekeyed, l.Checkpoints}},
		{client.MayWrite, []Topic{l.Predictions, l.Anomalies, l.DeadLetter}},
	} {
		for _, t := range use.topics {
			if err := p.require(ctx, t, use.rights); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *preparer) require(ctx context.Context, t Topic, needed client.Rights) error {
	if !t.Exists() {
		return nil
	}
	granted, err := p.cluster.Rights(ctx, t.Name)
	switch lacking := needed &^ granted; {
	case err != nil || lacking == 0:
		return err
	case lacking&client.MayRead != 0:
		return client.Fatalf("not authorized: a Read ACL on topic %q is missing", t.Name)
	}
	return client.Fatalf("not authorized: a Write ACL on topic %q is missing", t.Name)
}
