package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"lintel/internal/config"
	"lintel/internal/history"
	"lintel/internal/service"
	"lintel/internal/support/calendar"
)

// requester is what `backfill` and `reset` share: a line to the running service, and a line of progress.
type requester struct {
	stderr  io.Writer
	wait    time.Duration
	shown   time.Time
	showing bool
}

func (c *call) newRequester() *requester {
	r := &requester{stderr: c.stderr, wait: time.Minute, shown: time.Now()}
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

func (r *requester) say(format string, args ...any) {
	r.hideProgress()
	fmt.Fprintln(r.stderr, printable(fmt.Sprintf(format, args...)))
}

func (r *requester) showProgress(text string) {
	switch since := time.Since(r.shown); {
	case since < 200*time.Millisecond:
	case isTerminal(r.stderr):
		fmt.Fprint(r.stderr, "\r\x1b[K", text)
		r.shown, r.showing = time.Now(), true
	case since >= 30*time.Second: // a job's log should show that it is alive
		fmt.Fprintln(r.stderr, text)
		r.shown = time.Now()
	}
}

func (r *requester) hideProgress() {
	if r.showing {
		fmt.Fprint(r.stderr, "\r\x1b[K")
		r.showing = false
	}
}
