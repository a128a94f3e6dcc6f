package prometheus

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"lintel/internal/support/secret"
)

const (
	maxAnswerBytes = 64 << 20
	requestTimeout = 150 * time.Second // above Prometheus' own limit of two minutes
	attempts       = 6                 // with pauses that add up to half a minute
	longestPause   = time.Minute
)

var errNoAPI = errors.New("but not as Prometheus' API does; check --prometheus, which must have the path that comes before /api/v1")

// A refusal is a failure that a smaller request may avoid.
type refusal struct{ error }

// A passing failure may be gone when the same request is made again.
type passing struct {
	error
	wait time.Duration // that the server asked for
}

// client asks the HTTP API.
type client struct {
	options  Options
	base     *url.URL
	http     *http.Client
	note     func(format string, args ...any)
	pause    time.Duration // before the second attempt
	answered bool          // so the address is right, and a lost connection is worth another try
}

func newClient(o Options, note func(string, ...any)) (*client, error) {
	base, err := o.address()
	if err != nil {
		return nil, err
	}
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.CAFile != "" {
		if secure.RootCAs, err = secret.Roots("--prometheus-ca-file", o.CAFile, nil); err != nil {
			return nil, err
		}
	}
	c := &client{options: o, base: base, note: note, pause: time.Second, http: &http.Client{
		Timeout: requestTimeout,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure,
			DialContext: (&net.Dialer{Timeout: 15 * time.Second}).DialContext,
		},
		// A redirect could take the credentials elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	return c, c.authorize(&http.Request{Header: http.Header{}})
}

// authorize reads its file each time, since a token may be replaced during a long read.
func (c *client) authorize(request *http.Request) error {
	if c.options.Tenant != "" {
		request.Header.Set("X-Scope-OrgID", c.options.Tenant)
	}
	switch {
	case c.options.TokenFile != "":
		token, err := secret.Line("--prometheus-token-file", c.options.TokenFile)
		request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(token))
		return err
	case c.options.Username != "":
		password, err := secret.Line("--prometheus-password-file", c.options.PasswordFile)
		request.SetBasicAuth(c.options.Username, password)
		return err
	}
	return nil
}

// get decodes the "data" of an answer into data, and tries again after a passing failure.
func (c *client) get(ctx context.Context, path string, query url.Values, data any) error {
	for attempt := 1; ; attempt++ {
		err := c.getOnce(ctx, path, query, data)
		var failure passing
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case !errors.As(err, &failure):
			return err
		case attempt == attempts:
			return fmt.Errorf("%w (tried %d times)", err, attempts)
		}
		c.note("%v; trying again", err)
		select {
		case <-time.After(min(max(c.pause<<(attempt-1), failure.wait), longestPause)):
		case <-ctx.Done():
		}
	}
}

func (c *client) getOnce(ctx context.Context, path string, query url.Values, data any) error {
	address, all := c.base.JoinPath("api/v1", path), c.base.Query()
	maps.Copy(all, query)
	address.RawQuery = all.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return c.unreached(err)
	}
	if err := c.authorize(request); err != nil {
		return err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return c.unreached(err)
	}
	defer response.Body.Close()
	c.answered = true
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	if err != nil {
		return c.unreached(err)
	}
	if len(body) > maxAnswerBytes {
		return refusal{fmt.Errorf("an answer has over %d MB", maxAnswerBytes>>20)}
	}
	return c.read(response, body, data)
}

// unreached explains a request that got no whole answer, without its URL.
// The cause is not wrapped, since it may be io.EOF, which callers take for the end of the history.
func (c *client) unreached(err error) error {
	if failed := (*url.Error)(nil); errors.As(err, &failed) {
		err = failed.Err
	}
	var dial *net.OpError
	var slow net.Error
	switch dialling := errors.As(err, &dial) && dial.Op == "dial"; {
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return fmt.Errorf("%w; check the URL's host and --prometheus-ca-file", err)
	case !dialling && errors.As(err, &slow) && slow.Timeout():
		return refusal{fmt.Errorf("there was no answer within %v", c.http.Timeout)}
	case c.answered:
		return passing{error: errors.New("the connection failed: " + err.Error())}
	}
	return errors.New("cannot connect: " + err.Error() + "; check --prometheus")
}

// answer is the envelope of every answer of the API.
type answer struct {
	Status, ErrorType, Error string
	Warnings                 []string
	IsPartial                bool // of a VictoriaMetrics cluster
	Data                     any
}

var (
	// Prometheus' words for a wrong query, and VictoriaMetrics', which has one status for every failure.
	wrongQuery = regexp.MustCompile(`parse error|unparsed data|cannot parse|invalid regexp`)
	overLimit  = regexp.MustCompile(`(?i)exceed|too many|exhausted|timed out`)
)

func (c *client) read(response *http.Response, body []byte, data any) error {
	a, decoder := answer{Data: data}, json.NewDecoder(bytes.NewReader(body))
	malformed := decoder.Decode(&a)
	if malformed == nil && decoder.More() { // VictoriaMetrics adds an error to an answer that it has begun as a success
		malformed = decoder.Decode(&a)
	}
	// Only the API's own error is quoted. A proxy's page may repeat the request with its credentials.
	said := fmt.Errorf("it answers %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	if a.Error != "" {
		said = fmt.Errorf("it answers: %.1000s", a.Error)
	}
	switch status := response.StatusCode; {
	case status == http.StatusOK && malformed == nil && a.Status == "success":
		for _, warning := range a.Warnings {
			c.note("WARNING: the history may be incomplete, since the server says: %.300s", warning)
		}
		if a.IsPartial {
			c.note("WARNING: the history may be incomplete, since the server says that an answer is partial")
		}
		return nil
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("%w; check --prometheus-username and its password, --prometheus-token-file or --prometheus-tenant", said)
	case status >= http.StatusMultipleChoices && status < http.StatusBadRequest:
		return fmt.Errorf("%w; redirects are not followed, so give --prometheus the final URL, or credentials if it leads to a login page", said)
	case wrongQuery.MatchString(a.Error):
		return fmt.Errorf("the selector is wrong: %w", said)
	case status == http.StatusTooManyRequests:
	case status == http.StatusGatewayTimeout || status == http.StatusRequestEntityTooLarge || a.ErrorType == "timeout",
		a.Error != "" && (status < http.StatusInternalServerError || overLimit.MatchString(a.Error)):
		return refusal{said}
	case status == http.StatusOK && bytes.HasPrefix(body, []byte(`{"status"`)):
		said = errors.New("an answer was cut short or damaged")
	case status < http.StatusInternalServerError || status == http.StatusNotImplemented:
		return fmt.Errorf("%w, %w", said, errNoAPI)
	}
	seconds, _ := strconv.Atoi(response.Header.Get("Retry-After")) // without it, the usual pause
	return passing{said, time.Duration(seconds) * time.Second}
}
