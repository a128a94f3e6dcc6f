package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/config"
	"lintel/internal/service"
)

func runService(ctx context.Context, c *call) error {
	cfg, _, err := c.setUp(0)
	if err := withAllFaults(cfg, err); err != nil {
		return err
	}
	s, err := service.New(ctx, cfg, newLogger(cfg, c.stderr))
	if err != nil {
		return unlessStopped(ctx, err)
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go s.WatchInput(ctx)
	return s.Run(ctx)
}

// withAllFaults adds to the error of setUp what is wrong with the files and URLs that the settings name,
// so that one start shows all that there is to mend.
func withAllFaults(cfg *config.Config, err error) error {
	if cfg == nil {
		return err
	}
	return errors.Join(err, service.CheckSettings(cfg))
}

// unlessStopped drops the error of a command that runs until it is told to stop, if it was told.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func newLogger(cfg *config.Config, out io.Writer) zerolog.Logger {
	if cfg.LogFormat == "console" || (cfg.LogFormat == "auto" && isTerminal(out)) {
		out = zerolog.ConsoleWriter{
			Out:           out,
			TimeFormat:    time.TimeOnly,
			NoColor:       !isTerminal(out),
			FormatMessage: func(message any) string { return printable(fmt.Sprint(message)) },
		}
	}
	level, _ := zerolog.ParseLevel(cfg.LogLevel) // config has checked it
	return zerolog.New(zerolog.SyncWriter(out)).Level(level).With().Timestamp().Logger()
}
