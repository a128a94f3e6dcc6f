package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"time"

	"lintel/internal/config"
	"lintel/internal/input/mapping"
	"lintel/internal/input/prometheus"
	"lintel/internal/service"
)

// setUpFiles is setUp for a command whose operands are files.
func (c *call) setUpFiles() (*config.Config, *fileReader, error) {
	return c.setUpReader(new(prometheus.Options), "name at least one file, or - for stdin")
}

// setUpHistory is setUpFiles for a command that also takes --prometheus in place of files.
func (c *call) setUpHistory() (*config.Config, *fileReader, error) {
	var server prometheus.Options
	server.Register(c.flags)
	return c.setUpReader(&server, "name at least one file, or - for stdin, or give --prometheus URL --match SELECTOR")
}

func (c *call) setUpReader(server *prometheus.Options, noInput string) (*config.Config, *fileReader, error) {
	f := &fileReader{call: c, screen: newScreen(c.stderr)}
	if cfg, err := config.Load(); err == nil { // the flags' defaults; setUp reports a failure
		f.options.Format, f.options.Location = cfg.Format, cfg.Timezone.Location
	}
	f.options.Register(c.flags)
	cfg, paths, err := c.setUp(-1)
	if err != nil {
		return nil, nil, err
	}
	if err := server.Check(); err != nil {
		return nil, nil, usageError{err}
	}
	if server.URL != "" {
		if len(paths) > 0 {
			return nil, nil, usagef("unexpected argument %q: give files or --prometheus, not both, and put a selector in single quotes", paths[0])
		}
		now := time.Now()
		f.since, f.until = server.Span(now)
		f.prometheus, err = prometheus.Open(*server, now, func(note string) { f.say("%s: %s", f.name, note) })
		return cfg, f, err
	}
	if err := f.takeSettings(cfg); err != nil {
		return nil, nil, err
	}
	if f.paths = paths; len(paths) == 0 {
		return nil, nil, usagef("%s", noInput)
	}
	for _, path := range paths { // a mistyped last file should not show only after the first was sent
		if _, err := os.Stat(path); err != nil && path != "-" {
			return nil, nil, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
		}
	}
	return cfg, f, nil
}

// takeSettings gives the reader the mapping and the registry of the service.
func (f *fileReader) takeSettings(cfg *config.Config) error {
	flagged := false
	if f.flags.Visit(func(given *flag.Flag) { flagged = flagged || given.Name == "mapping" }); !flagged {
		var err error
		if f.options.Mapping, err = mapping.Load(cfg.Mapping); err != nil {
			return fmt.Errorf("LINTEL_MAPPING: %w", err)
		}
	}
	schemas, err := service.Registry(cfg)
	if schemas != nil {
		f.options.Schemas = schemas
	}
	return err
}
