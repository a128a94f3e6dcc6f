package notify

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/kafka/client"
)

const (
	requestTimeout = 10 * time.Second
	// The pause between attempts doubles from firstPause to longestPause. Retry-After can stretch it to longestRetryAfter.
	firstPause, longestPause, longestRetryAfter = 500 * time.Millisecond, 30 * time.Second, 10 * time.Minute
	// doubtTime is how long to retry after an answer that could be the fault of either the message or the receiver.
	doubtTime = 2 * time.Minute
)

// endpoint posts JSON to one URL, which none of its errors quotes.
type endpoint struct {
	name          string
	url           *url.URL
	authorization func() (string, error)
	transport     http.RoundTripper // not a Client, which would follow redirects and put the URL in errors
	metrics       *receiverMetrics
	log           zerolog.Logger
}

func (n *Notifier) newEndpoint(name string, address *url.URL) *endpoint {
	return &endpoint{
		name: name, url: address, authorization: n.options.Authorization,
		metrics: n.forReceiver(name), log: n.log.With().Str("receiver", name).Logger(),
		transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, IdleConnTimeout: 90 * time.Second, TLSHandshakeTimeout: requestTimeout,
			TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: n.options.Roots},
		},
	}
}

// deliver posts until the receiver has taken the body. Its error is a refusal that is not worth another attempt,
// or else that of ctx. Each attempt makes the body anew, since it may hold the time.
func (e *endpoint) deliver(ctx context.Context, body func() any) error {
	var logged, doubted time.Time
	for pause := firstPause; ctx.Err() == nil; pause = min(2*pause, longestPause) {
		finishing, cancel := withGrace(ctx)
		err := e.post(finishing, body())
		cancel()
		if err == nil {
			if e.metrics.sent.Inc(); !logged.IsZero() {
				e.log.Info().Msg("the receiver takes notifications again")
			}
			return nil
		}
		var answer refusal
		errors.As(err, &answer)
		if !answer.doubtful() || doubted.IsZero() {
			doubted = time.Now()
		}
		if answer.final() || time.Since(doubted) >= doubtTime {
			return answer
		}
		if ctx.Err() != nil {
			break
		}
		if e.metrics.failed.Inc(); time.Since(logged) >= logInterval {
			e.log.Warn().Err(err).Msg("cannot notify; trying again")
			logged = time.Now()
		}
		_ = client.Sleep(ctx, max(pause/2+rand.N(pause/2), answer.retryAfter)) // the loop sees that ctx has ended
	}
	return ctx.Err()
}

func (e *endpoint) giveUp(answer refusal, what string) {
	e.metrics.refused.Inc()
	e.log.Error().Err(answer).Msgf("giving up on %s", what)
}

// post makes one attempt.
func (e *endpoint) post(ctx context.Context, body any) error {
	text, err := json.Marshal(body)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url.String(), bytes.NewReader(text))
	if err != nil {
		return errors.New("the URL is not valid")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Lintel")
	if user := e.url.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	} else if e.authorization != nil {
		value, err := e.authorization()
		if err != nil {
			return err
		}
		request.Header.Set("Authorization", value)
	}
	response, err := e.transport.RoundTrip(request)
	if err != nil {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return fmt.Errorf("no answer within %v", requestTimeout)
		}
		return withoutQuotes(err)
	}
	defer response.Body.Close()
	// The body is never logged, as many servers repeat the path in it. Reading it keeps the connection.
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10)
	if response.StatusCode/100 == 2 {
		return nil
	}
	return refusal{response.StatusCode, retryAfter(response.Header.Get("Retry-After"))}
}

// withoutQuotes cuts off what net/http quotes of a malformed answer, which may be an echo of the request.
func withoutQuotes(err error) error {
	text, _, _ := strings.Cut(err.Error(), `"`)
	if errors.As(err, new(*tls.CertificateVerificationError)) {
		text = err.Error() + "; LINTEL_NOTIFY_CA_FILE names the certificates to trust"
	}
	return errors.New(strings.TrimRight(text, ": "))
}

// refusal is an answer other than success.
type refusal struct {
	status     int
	retryAfter time.Duration
}

func (r refusal) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("it answered %d %s", r.status, http.StatusText(r.status)))
	switch {
	case r.status/100 == 3:
		return text + "; redirects are not followed, so set the URL that it leads to"
	case r.status == http.StatusUnauthorized:
		return text + "; check LINTEL_NOTIFY_TOKEN_FILE, or LINTEL_NOTIFY_USERNAME and LINTEL_NOTIFY_PASSWORD_FILE"
	}
	return text
}

// doubtful is true of answers that a proxy gives during a deployment, but that a filter also gives to one bad message.
func (r refusal) doubtful() bool {
	return r.status == http.StatusForbidden || r.status == http.StatusNotFound || r.status == http.StatusMethodNotAllowed
}

// final is true if the message itself is at fault, so that repeating it would only block the rest.
func (r refusal) final() bool {
	switch r.status {
	case http.StatusUnauthorized, http.StatusProxyAuthRequired, http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests:
		return false
	}
	return r.status/100 == 4 && !r.doubtful()
}

// retryAfter reads that header, which holds seconds or a date.
func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, longestRetryAfter)
	}
	if date, err := http.ParseTime(value); err == nil {
		return min(time.Until(date), longestRetryAfter)
	}
	return 0
}
