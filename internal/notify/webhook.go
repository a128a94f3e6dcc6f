package notify

import (
	"context"
	"errors"
	"fmt"
	"time"

	"lintel/internal/message"
)

const webhookName = "webhook"

// webhook posts each notice by itself, in order.
type webhook struct {
	endpoint *endpoint
	options  *Options
}

type webhookBody struct {
	message.Incident
	Kind string `json:"kind,omitempty"`
	URL  string `json:"url,omitempty"`
}

func (w *webhook) body(n notice) webhookBody {
	return webhookBody{n.Incident, n.kind, n.link(w.options.ExternalURL)}
}

// atOnce is 1, because a webhook may page for every message that it gets.
func (w *webhook) atOnce() int { return 1 }

func (w *webhook) send(ctx context.Context, notices []notice) error {
	for _, n := range notices {
		var answer refusal
		if err := w.endpoint.deliver(ctx, func() any { return w.body(n) }); errors.As(err, &answer) {
			w.endpoint.giveUp(answer, fmt.Sprintf("revision %d of incident %q", n.Revision, n.ID))
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (w *webhook) remind(context.Context, func() []notice) error { return nil }

func (w *webhook) test(ctx context.Context, n notice) error {
	if err := w.endpoint.post(ctx, w.body(n)); err != nil {
		return err
	}
	return w.endpoint.post(ctx, w.body(n.endedAt(time.Now())))
}
