package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/rs/zerolog"

	"lintel/internal/config"
	"lintel/internal/notify"
	"lintel/internal/service"
)

// checkNotify sends every receiver a test alert, with the service's own client. It needs no Kafka.
func (c *call) checkNotify(ctx context.Context, cfg *config.Config) error {
	options, err := service.NotifyOptions(cfg)
	if err != nil {
		return err
	}
	if !options.Wanted() {
		return errors.New("there is nobody to notify: set LINTEL_ALERTMANAGER_URLS or LINTEL_WEBHOOK_URL")
	}
	failures := []error{service.NoNotifications(cfg)}
	for _, result := range notify.New(options, zerolog.Nop()).Test(ctx) {
		if result.Err != nil {
			failures = append(failures, fmt.Errorf("%s did not take the test alert: %w", result.Receiver, result.Err))
		} else {
			fmt.Fprintf(c.stdout, "ok  %s took a test alert\n", result.Receiver)
		}
	}
	return errors.Join(failures...)
}
