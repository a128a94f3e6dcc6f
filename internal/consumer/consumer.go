// Package consumer is the service's place in its consumer group: it runs one task for
// each partition that it owns, and the rekey stage if that falls to it.
package consumer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/config"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/stage/detect"
)

// startPatience is how long a start waits for a cluster that answers but is not yet in order.
const startPatience = 30 * time.Second

// Consumer runs the processing of one process.
type Consumer struct {
	config  *config.Config
	cluster *client.Cluster
	engine  *detect.Engine
	log     zerolog.Logger
	metrics *metrics

	session         atomic.Pointer[session]
	warnedScattered sync.Once
	warnedFull      sync.Once
}

// New returns a consumer that is not yet running.
func New(cfg *config.Config, c *client.Cluster, engine *detect.Engine, log zerolog.Logger) *Consumer {
	return &Consumer{config: cfg, cluster: c, engine: engine, log: log, metrics: newMetrics()}
}

// Run works until ctx ends, then saves the state and leaves the group. It outlasts every
// Kafka failure but those that need a person. When the topics change it starts over with the new ones.
func (c *Consumer) Run(ctx context.Context) error {
	var layout *topics.Layout
	for {
		s, err := c.prepare(ctx, layout)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		layout = s.layout
		c.session.Store(s)
		err = s.run(ctx)
		c.session.Store(nil)
		if !errors.Is(err, topics.ErrChanged) {
			return err
		}
		c.log.Warn().Msgf("%v; starting over", err)
	}
}

func (c *Consumer) prepare(ctx context.Context, before *topics.Layout) (*session, error) {
	deadline := time.Now().Add(startPatience)
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		s, err := c.newSession(ctx, before)
		if err == nil || ctx.Err() != nil || client.Fatal(err) || (before == nil && time.Now().After(deadline)) {
			return s, err
		}
		if pause == longestPause {
			c.log.Warn().Err(err).Msg("waiting for the topics")
		}
		if err := client.Sleep(ctx, pause); err != nil {
			return nil, err
		}
	}
}

func (c *Consumer) newSession(ctx context.Context, before *topics.Layout) (*session, error) {
	layout, notes, err := topics.Ensure(ctx, c.cluster, c.config, before)
	for _, note := range notes {
		c.log.Info().Msg(note)
	}
	if err != nil {
		return nil, err
	}
	// This also waits for the group's coordinator, and shows a missing ACL before the group is joined.
	commits, err := c.cluster.Committed(ctx, c.config.Group, layout.Input.Name, upTo(layout.Input.Partitions)...)
	if err != nil {
		return nil, err
	}
	if !c.config.Rekey {
		if err := c.checkDrained(ctx); err != nil {
			return nil, err
		}
	}
	newGroup := before == nil && len(commits) == 0
	return &session{Consumer: c, layout: layout, fromLatest: newGroup && c.config.Start == "latest", tasks: map[int]*task{}}, nil
}

func upTo(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}
