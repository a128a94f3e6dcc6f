package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"lintel/internal/config"
	"lintel/internal/kafka/client"
	"lintel/internal/service"
)

const (
	usualBroker = "127.0.0.1:9092"
	anyPort     = "127.0.0.1:0"
)

func runDev(ctx context.Context, c *call) error {
	noDemo := c.flags.Bool("no-demo", false, "leave out the demo feed")
	address := c.flags.String("listen", usualBroker, "the broker's loopback `ADDR`")
	data := c.flags.String("data", "", "keep the broker's topics in `DIR`, not only in memory")
	cfg, _, err := c.setUp(0)
	if cfg != nil {
		cfg.DropSecurity()
	}
	if err := withAllFaults(cfg, err); err != nil {
		return err
	}
	chosen := false
	c.flags.Visit(func(f *flag.Flag) { chosen = chosen || f.Name == "listen" })
	if !chosen && !isFree(*address) {
		*address = anyPort
	}
	if *data != "" {
		lock, err := lockData(*data)
		if err != nil {
			return err
		}
		defer lock.Close()
	}
	broker, err := startBroker(*address, *data)
	if err != nil {
		return err
	}
	defer broker.Close()
	adaptToDev(cfg, broker.ListenAddrs())
	s, err := service.New(ctx, cfg, newLogger(cfg, c.stderr))
	if err != nil {
		return unlessStopped(ctx, err)
	}

	// The first part to fail stops the others.
	parts, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var wg sync.WaitGroup
	wg.Go(func() { stop(s.Run(parts)) })
	for s.Ready() != nil && client.Sleep(parts, 10*time.Millisecond) == nil {
		continue
	}
	if parts.Err() == nil {
		printers := devPrinters(c, cfg, isTerminal(c.stdout))
		c.welcome(cfg, s.URL(), !*noDemo, printers[0].kind)
		for _, p := range printers {
			wg.Go(func() { stop(tail(parts, c, cfg, p, tailOptions{})) })
		}
		if !*noDemo {
			wg.Go(func() { stop(feedDemo(parts, cfg)) })
		}
	}
	wg.Wait()
	return unlessStopped(ctx, context.Cause(parts))
}

// devPrinters shows incidents to people, first in the list. A program that reads stdout gets the anomalies.
func devPrinters(c *call, cfg *config.Config, onTerminal bool) []*printer {
	anomalies := &printer{out: c.stdout, kind: "anomalies", table: onTerminal}
	switch {
	case cfg.IncidentsTopic == "":
		return []*printer{anomalies}
	case onTerminal:
		return []*printer{{out: c.stdout, kind: "incidents", table: true}}
	}
	return []*printer{{out: c.stderr, kind: "incidents", table: true}, anomalies}
}

func startBroker(address, data string) (*kfake.Cluster, error) {
	host, _, err := net.SplitHostPort(address)
	if err == nil && host == "" {
		host, address = "127.0.0.1", "127.0.0.1"+address
	}
	if err != nil || (host != "localhost" && !net.ParseIP(host).IsLoopback()) {
		return nil, usagef("--listen is %q: it must be a loopback address with a port, such as %s, because the embedded broker has no security", address, usualBroker)
	}
	options := []kfake.Opt{
		kfake.NumBrokers(1),
		kfake.DefaultNumPartitions(1),
		kfake.AllowAutoTopicCreation(),
		kfake.GroupMinSessionTimeout(100 * time.Millisecond),
		kfake.ListenFn(func(network, _ string) (net.Listener, error) { return net.Listen(network, address) }),
	}
	if data != "" {
		options = append(options, kfake.DataDir(data))
	}
	broker, err := kfake.NewCluster(options...)
	if errors.As(err, new(*net.OpError)) {
		return nil, fmt.Errorf("cannot start the embedded broker: %w; choose another address with --listen", err)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start the embedded broker: %w", err)
	}
	return broker, nil
}

// adaptToDev points the settings at the embedded broker, and changes the defaults that suit a first try badly.
func adaptToDev(cfg *config.Config, brokers []string) {
	cfg.Brokers, cfg.Replicas = brokers, 1
	unset := func(name string) bool {
		_, set := os.LookupEnv(name)
		return !set
	}
	if unset("LINTEL_REKEY") {
		cfg.Rekey = true // a newcomer's messages have no keys
	}
	if unset("LINTEL_REKEY_WAIT") {
		cfg.RekeyWait.Duration = 300 * time.Millisecond
	}
	if unset("LINTEL_PARTITIONS") {
		cfg.Partitions = 3
	}
	if unset("LINTEL_SESSION_TIMEOUT") {
		cfg.SessionTimeout.Duration = 6 * time.Second
	}
	if unset("LINTEL_LOG_LEVEL") {
		cfg.LogLevel = "warn"
	}
	if unset("LINTEL_HTTP_ADDR") && !isFree(cfg.HTTPAddr) {
		cfg.HTTPAddr = anyPort
	}
}

func isFree(address string) bool {
	listener, err := net.Listen("tcp", address)
	return err == nil && listener.Close() == nil
}

func (c *call) welcome(cfg *config.Config, url string, demo bool, shown string) {
	program := os.Args[0]
	if strings.Contains(program, "go-build") {
		program = "go run ./cmd/processor"
	}
	if cfg.InputTopic != "metrics" {
		program = "LINTEL_INPUT_TOPIC=" + cfg.InputTopic + " " + program
	}
	if cfg.Brokers[0] != usualBroker {
		program = "LINTEL_BROKERS=" + cfg.Brokers[0] + " " + program
	}
	fmt.Fprintf(c.stderr, "Lintel is running on an embedded broker at %s. Ctrl-C stops it.\n", cfg.Brokers[0])
	if url != "" {
		fmt.Fprintf(c.stderr, "Watch it at %s\n", url)
	}
	fmt.Fprintf(c.stderr, `
Send a point of your own, with either of:
  echo '{"series":"mine","value":42}' | %s produce -
  echo '{"series":"mine","value":42}' | kcat -P -b %s -t %s
Follow every single anomaly with:
  %s tail

`, program, cfg.Brokers[0], cfg.InputTopic, program)
	if demo {
		fmt.Fprint(c.stderr, "A demo feed is sending a week of made-up history, and then live points. ")
	}
	fmt.Fprintf(c.stderr, "The %s:\n\n", shown)
}
