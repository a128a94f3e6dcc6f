package client

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
)

const (
	issuerTimeout = 10 * time.Second
	// issuerRest is the least time between two requests for a token, however many connections want one.
	issuerRest = time.Second
)

// Token is a bearer token. One with no expiry is asked for again whenever a connection is made.
type Token struct {
	Value  string
	Expiry time.Time
}

// Bearer is SASL OAUTHBEARER (RFC 7628).
//
// It renews a token in the background once a third of its life has passed. Connections are
// replaced halfway through their sign-in, so a new one triggers the renewal in time, and
// none waits for the issuer while the old token is valid.
type Bearer struct {
	Issue      func(context.Context) (Token, error)
	Extensions []string    // as key=value
	Advice     string      // what to check when a broker refuses the token
	Warn       func(error) // called when a renewal fails while the old token is still valid

	mu       sync.Mutex
	token    Token
	err      error // of the last attempt
	triedAt  time.Time
	renewAt  time.Time
	renewing chan struct{} // closed when the attempt is over; nil if there is none
}

// tokenError is never fatal. Issuers have outages, in which a broker may not be able to verify a token either.
type tokenError struct{ text string }

func (e tokenError) Error() string { return e.text }

func isTokenError(err error) bool { return errors.As(err, new(tokenError)) }

// Name implements sasl.Mechanism.
func (*Bearer) Name() string { return "OAUTHBEARER" }

// Start implements sasl.Mechanism.
func (b *Bearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := b.current(ctx)
	if err != nil {
		return nil, nil, tokenError{"cannot get a token: " + err.Error()}
	}
	fields := append([]string{"n,,", "auth=Bearer " + token}, b.Extensions...)
	return &shownToken{b, token}, []byte(strings.Join(fields, "\x01") + "\x01\x01"), nil
}

func (b *Bearer) current(ctx context.Context) (string, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.renewing == nil && time.Now().After(b.renewAt) && time.Since(b.triedAt) > issuerRest {
		b.renewing = make(chan struct{})
		go b.renew(context.WithoutCancel(ctx))
	}
	if b.holds() {
		return b.token.Value, nil
	}
	if renewing := b.renewing; renewing != nil {
		b.mu.Unlock()
		select {
		case <-renewing:
		case <-ctx.Done():
		}
		b.mu.Lock()
		if ctx.Err() != nil {
			return "", errors.New("the issuer has not answered")
		}
	}
	return b.token.Value, b.err
}

// holds reports whether the token will still be valid when it reaches a broker. Issuers count in whole seconds.
func (b *Bearer) holds() bool { return time.Until(b.token.Expiry) > time.Second }

func (b *Bearer) renew(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, issuerTimeout)
	defer cancel()
	token, err := b.Issue(ctx)

	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err, b.triedAt = err, time.Now(); err == nil {
		// The wall clock counts the time for which the machine was suspended.
		b.token = Token{token.Value, token.Expiry.Round(0)}
		b.renewAt = time.Now().Add(max(time.Until(token.Expiry), 0) / 3).Round(0)
	} else if b.holds() && b.Warn != nil {
		b.Warn(err)
	}
	close(b.renewing)
	b.renewing = nil
}

// shownToken is a token that has been sent to a broker, whose answer is awaited.
type shownToken struct {
	bearer *Bearer
	value  string
}

// Next implements sasl.StateMachine. A broker that takes the token says nothing.
func (s *shownToken) Next(_ context.Context, objection []byte) (done bool, response []byte, err error) {
	if len(objection) > 0 {
		return false, nil, s.refused(string(objection))
	}
	return true, nil, nil
}

// refused makes the next connection ask for a new token, since this one may have been revoked.
func (s *shownToken) refused(reason string) error {
	b := s.bearer
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.token.Value == s.value {
		b.renewAt = time.Time{}
	}
	return tokenError{fmt.Sprintf("the broker refused the token (%.300s); check %s", strings.ReplaceAll(reason, s.value, "(hidden)"), b.Advice)}
}
