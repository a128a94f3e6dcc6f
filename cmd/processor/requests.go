package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"lintel/internal/config"
	"lintel/internal/history"
	"lintel/internal/service"
	"lintel/internal/support/calendar"
)

// requester is what `backfill` and `reset` share: a line to the running service, and a line of progress.
type requester struct {
	*screen
	wait time.Duration
}

func (c *call) newRequester() *requester {
	r := &requester{screen: newScreen(c.stderr), wait: time.Minute}
	c.flags.Func("wait", "give up when the service has made no progress for this `duration` (default 1m)", func(text string) (err error) {
		if r.wait, err = calendar.Duration(text); err == nil && r.wait < time.Second {
			err = errors.New("it must be at least 1s")
		}
		return err
	})
	return r
}

// with calls use once the service has answered.
func (r *requester) with(ctx context.Context, cfg *config.Config, use func(*history.Client) error) error {
	if cfg.RequestsTopic == "" {
		return cmp.Or(cfg.NoRequests, errors.New("backfill and reset are off, because LINTEL_REQUESTS_TOPIC is empty"))
	}
	kafka, err := service.Connect(ctx, cfg)
	if err != nil {
		return err
	}
	defer kafka.Close()
	defer r.hideProgress()
	client, err := history.Open(ctx, kafka, history.Options{Topic: cfg.RequestsTopic, Compression: cfg.Compression, Wait: r.wait, Say: r.say, Progress: r.showProgress})
	if err == nil {
		err = use(client)
	}
	if err != nil && ctx.Err() != nil {
		return errors.New("interrupted; it is safe to run the command again")
	}
	return err
}
