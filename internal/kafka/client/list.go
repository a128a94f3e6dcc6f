package client

import (
	"context"
	"io"
	"maps"
	"slices"

	"github.com/segmentio/kafka-go/protocol"
)

// TopicNames lists, in order, all topics that we may describe.
func (c *Cluster) TopicNames(ctx context.Context) ([]string, error) {
	var m metadata
	err := c.anyBroker(ctx, func(address string) error {
		return c.roundTrip(ctx, address, protocol.Metadata, dialTimeout, func(rw io.ReadWriter, version int16) error {
			body, err := metadataRequest(version, []string{allTopics}, false).send(rw, nil)
			if err == nil {
				m, err = parseMetadata(version, body)
			}
			return err
		})
	})
	return slices.Sorted(maps.Keys(m.topics)), err
}

// allTopics, which no topic can be named, asks for every topic.
const allTopics = "*"
