package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"lintel/internal/checkpoint"
	"lintel/internal/config"
	"lintel/internal/kafka/client"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/service"
	"lintel/internal/stage/detect"
)

// inspected is one series' stored state.
type inspected struct {
	Series     string `json:"series"`
	Partition  int    `json:"partition"`
	Offset     int64  `json:"offset"`      // of the last record that it took in
	ReplayFrom *int64 `json:"replay_from"` // the partition's marker
	series.Description
}

func runInspect(ctx context.Context, c *call) error {
	cfg, operands, err := c.setUp(1)
	if err != nil {
		return err
	}
	id, wanted := "", func(string) bool { return true }
	if len(operands) > 0 { // a bare name stands for all its series
		id = metric.Canonical(operands[0])
		wanted = func(key string) bool { return key == id || strings.HasPrefix(key, id+"{") }
	}
	kafka, err := service.Connect(ctx, cfg)
	if err != nil {
		return err
	}
	defer kafka.Close()
	topic, err := kafka.Topic(ctx, cfg.CheckpointTopic)
	if topic.Missing() {
		return fmt.Errorf("checkpoint topic %q does not exist; `processor run` creates it", cfg.CheckpointTopic)
	}
	if err != nil {
		return err
	}
	printed := 0
	for partition := range topic.Partitions() {
		n, err := c.inspectPartition(ctx, kafka.Reader(topic.Name, partition, 0), kafka, wanted)
		if err != nil {
			return err
		}
		printed += n
	}
	switch advice := liveStateAdvice(cfg, id); {
	case printed == 0 && len(operands) > 0:
		return fmt.Errorf("topic %q has no series %s.\n%s", topic.Name, operands[0], advice)
	case printed == 0:
		fmt.Fprintf(c.stderr, "topic %q has no series yet.\n%s\n", topic.Name, printableLines(advice))
	case isTerminal(c.stdout):
		fmt.Fprintln(c.stderr, printableLines(advice))
	}
	return nil
}

// liveStateAdvice says why stored state lags, and where the present state of a series, or of all, is.
func liveStateAdvice(cfg *config.Config, id string) string {
	interval := "every " + briefDuration(cfg.CheckpointInterval.Least)
	if most := cfg.CheckpointInterval.Most; most > cfg.CheckpointInterval.Least {
		interval += " to " + briefDuration(most)
	}
	advice := "`inspect` shows saved state. The service saves it " + interval + " (LINTEL_CHECKPOINT_INTERVAL) and on a clean stop, so newer series and points are not in it.\n"
	address, on := localAddress(cfg)
	if !on {
		return advice + "With LINTEL_HTTP_ADDR set, the running service gives the present state at /api/v1/series/state."
	}
	advice += "The running service has the present state:\n"
	name, _, labelled := strings.Cut(id, "{")
	if !labelled { // a bare name may stand for several series
		advice += fmt.Sprintf("  curl 'http://%s/api/v1/series?q=%s'\n", address, url.QueryEscape(name))
	}
	return advice + fmt.Sprintf("  curl 'http://%s/api/v1/series/state?series=%s'", address, cmp.Or(url.QueryEscape(id), "SERIES"))
}

func (c *call) inspectPartition(ctx context.Context, reader *client.Reader, kafka *client.Cluster, wanted func(string) bool) (int, error) {
	end, err := kafka.StableEnd(ctx, reader.Topic, reader.Partition)
	if err != nil {
		return 0, err
	}
	found := map[string]inspected{}
	restore := checkpoint.NewRestore(checkpoint.Detect, reader.Partition, func(key string, version int, body []byte) error {
		if delete(found, key); body == nil || !wanted(key) {
			return nil
		}
		state, err := detect.ReadState(version, body)
		found[key] = inspected{Series: key, Partition: reader.Partition, Offset: state.Applied, Description: state.Series.Describe(nil)}
		return err
	})
	if err := reader.ReadUntil(ctx, end, restore.Read); err != nil {
		return 0, err
	}
	for key, err := range restore.Corrupt {
		fmt.Fprintf(c.stderr, "partition %d: %s: %v\n", reader.Partition, printable(key), err)
	}
	if restore.BadMarker != nil {
		fmt.Fprintf(c.stderr, "partition %d: the marker: %v\n", reader.Partition, restore.BadMarker)
	}
	for _, err := range restore.Lost {
		fmt.Fprintf(c.stderr, "partition %d: %v\n", reader.Partition, err)
	}
	encoder := json.NewEncoder(jsonOutput(c.stdout))
	if isTerminal(c.stdout) {
		encoder.SetIndent("", "  ")
	}
	for _, key := range slices.Sorted(maps.Keys(found)) {
		state := found[key]
		if restore.Marker != nil && len(restore.Marker.Positions) > 0 {
			state.ReplayFrom = &restore.Marker.Positions[0].Offset
		}
		if err := encoder.Encode(state); err != nil {
			return 0, err
		}
	}
	return len(found), nil
}
