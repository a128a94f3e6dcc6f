package client

import (
	"context"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"
)

// Coordinator names the broker in charge of a group or of a transactional id.
type Coordinator struct {
	kind kafka.CoordinatorKeyType
	key  string
}

// GroupCoordinator is the coordinator of a consumer group.
func GroupCoordinator(group string) Coordinator {
	return Coordinator{kafka.CoordinatorKeyTypeConsumer, group}
}

// TransactionCoordinator is the coordinator of a transactional id. Without an id, it is any broker.
func TransactionCoordinator(id string) Coordinator {
	return Coordinator{kafka.CoordinatorKeyTypeTransaction, id}
}

// Ask sends request to a coordinator and has check read the response's error codes.
func Ask[Response protocol.Message](ctx context.Context, c *Cluster, to Coordinator, request protocol.Message, check func(Response) error) error {
	return askWithin(ctx, c, to, RequestTimeout, request, check)
}

func askWithin[Response protocol.Message](ctx context.Context, c *Cluster, to Coordinator, timeout time.Duration, request protocol.Message, check func(Response) error) error {
	return c.atCoordinator(ctx, to, func(address string) error {
		response, err := callWithin[Response](ctx, c, address, timeout, request)
		if err != nil {
			return err
		}
		return check(response)
	})
}

// atCoordinator repeats try while the coordinator answers that it is busy or has moved.
// A lost answer is returned as an error, because the request might still arrive.
func (c *Cluster) atCoordinator(ctx context.Context, to Coordinator, try func(address string) error) error {
	deadline := time.Now().Add(RequestTimeout)
	for pause := 2 * time.Millisecond; ; pause = min(pause*3/2, 250*time.Millisecond) {
		address, err := c.locate(ctx, to)
		if err == nil {
			err = try(address)
		}
		moved := Is(err, kafka.GroupCoordinatorNotAvailable, kafka.NotCoordinatorForGroup)
		if moved {
			c.forget()
		}
		busy := Is(err, kafka.GroupLoadInProgress, kafka.ConcurrentTransactions, kafka.UnstableOffsetCommit)
		if time.Now().After(deadline) && Is(err, kafka.GroupCoordinatorNotAvailable) {
			return c.explainAbsence(ctx, to, err)
		}
		if (!moved && !busy) || time.Now().After(deadline) {
			return err
		}
		if err := Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (c *Cluster) locate(ctx context.Context, who Coordinator) (string, error) {
	if who.key == "" {
		return c.addresses()[0], nil
	}
	c.mu.Lock()
	address := c.coordinators[who]
	c.mu.Unlock()
	if address != "" {
		return address, nil
	}
	var found *findcoordinator.Response
	err := c.anyBroker(ctx, func(address string) (err error) {
		found, err = call[*findcoordinator.Response](ctx, c, address, &findcoordinator.Request{Key: who.key, KeyType: int8(who.kind)})
		return err
	})
	if err != nil {
		return "", err
	}
	if err := Refusal(found.ErrorCode, "find the coordinator of %q", who.key); err != nil {
		return "", err
	}
	address = joinAddress(found.Host, found.Port)
	c.mu.Lock()
	c.coordinators[who] = address
	c.mu.Unlock()
	return address, nil
}
