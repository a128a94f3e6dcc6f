package client

import (
	"context"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
	"github.com/segmentio/kafka-go/sasl"
)

// signIn authenticates with SASL, and notes when the connection must be replaced.
func (c *connection) signIn(ctx context.Context, mechanism sasl.Mechanism) error {
	version, err := c.offered.choose(protocol.SaslAuthenticate)
	if err != nil {
		return err
	}
	shake, err := exchange[*saslhandshake.Response](c, 1, &saslhandshake.Request{Mechanism: mechanism.Name()})
	if err != nil {
		return err
	}
	offered := ""
	if len(shake.Mechanisms) > 0 {
		offered = "it offers " + strings.Join(shake.Mechanisms, ", ")
	}
	if err := refusalSaying(shake.ErrorCode, offered, "sign in with %s", mechanism.Name()); err != nil {
		return err
	}
	conversation, message, err := mechanism.Start(ctx)
	for done := false; err == nil && !done; {
		sent := time.Now()
		var r *saslauthenticate.Response
		if r, err = exchange[*saslauthenticate.Response](c, version, &saslauthenticate.Request{AuthBytes: message}); err != nil {
			return err
		}
		if token, ok := conversation.(*shownToken); ok && kafka.Error(r.ErrorCode) == kafka.SASLAuthenticationFailed {
			return token.refused(r.ErrorMessage)
		}
		if err := refusalSaying(r.ErrorCode, r.ErrorMessage, "sign in"); err != nil {
			return err
		}
		if r.SessionLifetimeMs > 0 {
			// Replacing it halfway leaves time for a request to arrive, and for several attempts to get a new token.
			c.retireAt = sent.Add(time.Duration(min(r.SessionLifetimeMs/2, (24*time.Hour).Milliseconds())) * time.Millisecond)
		}
		done, message, err = conversation.Next(ctx, r.AuthBytes)
	}
	return err
}
