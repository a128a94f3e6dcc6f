package client

import (
	"context"
	"maps"
	"slices"
)

// TopicNames lists, in order, all topics that we may describe.
func (c *Cluster) TopicNames(ctx context.Context) ([]string, error) {
	var m metadata
	err := c.anyBroker(ctx, func(address string) (err error) {
		m, err = c.askMetadata(ctx, address, []string{allTopics}, false)
		return err
	})
	return slices.Sorted(maps.Keys(m.topics)), err
}

// allTopics, which no topic can be named, asks for every topic.
const allTopics = "*"
