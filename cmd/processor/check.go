package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"lintel/internal/config"
	"lintel/internal/input/registry"
	"lintel/internal/kafka/topics"
	"lintel/internal/service"
)

// runCheck refuses what the service would, by way of its own code, and is safe beside a running one.
func runCheck(ctx context.Context, c *call) error {
	notify := c.flags.Bool("notify", false, "only send a test alert to every receiver")
	cfg, _, err := c.setUp(0)
	if err == nil && *notify {
		return c.checkNotify(ctx, cfg)
	}
	if err := withAllFaults(cfg, err); err != nil {
		return err
	}
	options, err := service.DetectOptions(cfg)
	if err != nil {
		return err
	}
	fmt.Fprintf(c.stdout, "ok  settings: model %s, alerts %s, format %s\n", cfg.Model, cfg.Alerts, cfg.Format)
	if cfg.Rules != "" {
		fmt.Fprintf(c.stdout, "ok  rules in %s\n", cfg.Rules)
	}
	if cfg.Mapping != "" {
		fmt.Fprintf(c.stdout, "ok  mapping in %s\n", cfg.Mapping)
	}
	if schemas, set := options.Decode.Schemas.(*registry.Client); set {
		if err := schemas.Check(); err != nil {
			return err
		}
		fmt.Fprintln(c.stdout, "ok  schema registry")
	}
	if taken, err := service.CheckHTTP(cfg); err != nil {
		return err
	} else if taken {
		fmt.Fprintf(c.stdout, "    %s is in use; unless that is this service, set another LINTEL_HTTP_ADDR\n", cfg.HTTPAddr)
	}
	kafka, err := service.Connect(ctx, cfg)
	if err != nil {
		return err
	}
	defer kafka.Close()
	fmt.Fprintf(c.stdout, "ok  connection to %s\n", strings.Join(cfg.Brokers, ","))

	layout, notes, err := topics.Check(ctx, kafka, service.Topics(cfg))
	if err != nil {
		return err
	}
	for _, t := range layout.All() {
		if t.Exists() {
			fmt.Fprintf(c.stdout, "ok  topic %q, %d partitions\n", t.Name, t.Partitions)
		}
	}
	for _, note := range notes {
		fmt.Fprintf(c.stdout, "    %s\n", note)
	}
	for _, name := range cfg.InputTopics {
		if advice, err := service.EmptyInput(ctx, cfg, kafka, name); err != nil {
			return err
		} else if advice != "" {
			fmt.Fprintf(c.stdout, "    %s\n", advice)
		}
	}
	if off := cmp.Or(cfg.NoIncidents, layout.NoIncidents, service.NoNotifications(cfg)); off != nil {
		fmt.Fprintf(c.stdout, "    %v\n", off)
	}
	if off := cmp.Or(cfg.NoRequests, layout.NoRequests); off != nil {
		fmt.Fprintf(c.stdout, "    %v\n", off)
	}
	if err := service.CheckGroup(ctx, cfg, kafka, layout); err != nil {
		return err
	}
	fmt.Fprintf(c.stdout, "ok  group %q, its transactions and its stored state\n", cfg.Group)
	return c.checkData(ctx, kafka, layout, options.Decode, options.Rules)
}

// localAddress is where the service's HTTP server is reached from its own machine, unless that server is off.
func localAddress(cfg *config.Config) (address string, on bool) {
	host, port, err := net.SplitHostPort(cfg.HTTPAddr)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), err == nil
}

// runHealth is a container's health check; the image has no curl.
func runHealth(ctx context.Context, c *call) error {
	cfg, _, err := c.setUp(0)
	if err != nil {
		return err
	}
	address, on := localAddress(cfg)
	if !on {
		return errors.New("LINTEL_HTTP_ADDR is empty, so there is nothing to ask")
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/readyz", nil)
	if err != nil {
		return err
	}
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{}} // never by way of a proxy
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 1024)) // the status alone will do
		return fmt.Errorf("not ready: %s", strings.TrimSpace(string(reason)))
	}
	fmt.Fprintln(c.stdout, "ready")
	return nil
}
