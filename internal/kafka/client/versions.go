package client

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/segmentio/kafka-go/protocol"
)

// versions is a range of versions of one request.
type versions struct{ oldest, newest int16 }

func (v versions) String() string {
	if v.oldest == v.newest {
		return fmt.Sprintf("version %d", v.oldest)
	}
	return fmt.Sprintf("versions %d to %d", v.oldest, v.newest)
}

// needed is the requests that the service cannot do without, in the versions that it can use.
var needed = map[protocol.ApiKey]versions{
	protocol.Produce:            {8, 8},
	protocol.Fetch:              {11, 11},
	protocol.ListOffsets:        {2, 5}, // 2 adds the isolation level
	protocol.Metadata:           {7, 10},
	protocol.OffsetFetch:        {7, 7},
	protocol.FindCoordinator:    {1, 2}, // 1 can find a transaction's coordinator
	protocol.JoinGroup:          {1, 5},
	protocol.SyncGroup:          {0, 3},
	protocol.Heartbeat:          {0, 0}, // in later ones, kafka-go takes the throttle time for the error code
	protocol.LeaveGroup:         {0, 0}, // likewise
	protocol.DescribeConfigs:    {0, 3},
	protocol.InitProducerId:     {0, 4},
	protocol.AddPartitionsToTxn: {0, 3},
	protocol.AddOffsetsToTxn:    {0, 3},
	protocol.TxnOffsetCommit:    {3, 3}, // 3 refuses a member of a past generation
	protocol.EndTxn:             {0, 3},
}

// offer is the requests and versions that a broker supports.
type offer map[protocol.ApiKey]versions

// choose returns the newest version of a request that both sides know.
func (o offer) choose(key protocol.ApiKey) (int16, error) {
	ours, listed := needed[key]
	if !listed {
		ours = versions{key.MinVersion(), key.MaxVersion()}
	}
	theirs, offered := o[key]
	if !offered {
		return 0, Fatalf("it does not offer the request %s, which Lintel needs", key)
	}
	version := min(ours.newest, theirs.newest)
	if version < max(ours.oldest, theirs.oldest) {
		return 0, Fatalf("it offers the request %s in %s, but Lintel needs %s", key, theirs, ours)
	}
	return version, nil
}

// CheckVersions names every request that the service needs and a broker lacks.
func (c *Cluster) CheckVersions(ctx context.Context) error {
	return c.anyBroker(ctx, func(address string) error {
		return c.roundTrip(ctx, address, protocol.ApiVersions, dialTimeout, func(rw io.ReadWriter, _ int16) error {
			offered, err := askVersions(rw)
			if err != nil {
				return err
			}
			var lacks []string
			for _, key := range slices.Sorted(maps.Keys(needed)) {
				if _, err := offered.choose(key); err != nil {
					lacks = append(lacks, err.Error())
				}
			}
			if len(lacks) > 0 {
				return Fatalf("%s", strings.Join(lacks, "; "))
			}
			return nil
		})
	})
}

func askVersions(rw io.ReadWriter) (offer, error) {
	body, err := newRequest(nil, protocol.ApiVersions, 0).send(rw, nil)
	if err != nil {
		return nil, err
	}
	return parseVersions(body)
}

func parseVersions(body []byte) (offer, error) {
	r, offered := response{rest: body}, offer{}
	code := r.int16()
	for range r.count() {
		key := protocol.ApiKey(r.int16())
		offered[key] = versions{r.int16(), r.int16()}
	}
	if r.err != nil {
		return nil, r.err
	}
	return offered, Refusal(code, "ask for the broker's versions")
}
