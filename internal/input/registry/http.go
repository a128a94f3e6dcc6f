package registry

import (
	"cmp"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/support/secret"
)

// Config says how to reach a registry. Only the URL is needed.
type Config struct {
	URL                string // several, with commas between, are tried in turn
	Username, Password string
	PasswordFile       string        // read for each request, so that it can be replaced
	CAFile             string        // replaces the system's authorities
	CertFile, KeyFile  string        // a client certificate
	Timeout            time.Duration // of one request; 5 s if zero
}

const (
	setting        = "LINTEL_SCHEMA_REGISTRY_" // begins the name of each
	maxAnswerBytes = 8 << 20
)

// New checks the settings and reads their files. It does not contact the registry.
// Its errors name the settings of the service.
func New(config Config) (*Client, error) {
	c := &Client{config: config}
	for text := range strings.SplitSeq(config.URL, ",") {
		u, err := url.Parse(strings.TrimRight(strings.TrimSpace(text), "/"))
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.RawQuery != "" || u.Fragment != "" {
			return nil, errors.New(setting + "URL must look like https://registry.example:8081") // it may hold a password
		}
		if u.Scheme == "http" && config.CAFile+config.CertFile != "" {
			return nil, errors.New(setting + "URL must begin with https for a CA_FILE or a CERT_FILE to be used")
		}
		c.urls = append(c.urls, u)
	}
	switch {
	case config.Password != "" && config.PasswordFile != "":
		return nil, errors.New("set " + setting + "PASSWORD or " + setting + "PASSWORD_FILE, not both")
	case config.Username == "" && config.Password+config.PasswordFile != "":
		return nil, errors.New("a password needs " + setting + "USERNAME")
	case (config.CertFile == "") != (config.KeyFile == ""):
		return nil, errors.New("set both " + setting + "CERT_FILE and " + setting + "KEY_FILE, or neither")
	}
	if _, err := c.password(); err != nil {
		return nil, err
	}
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if config.CAFile != "" {
		var err error
		if secure.RootCAs, err = secret.Roots(setting+"CA_FILE", config.CAFile, nil); err != nil {
			return nil, err
		}
	}
	if config.CertFile != "" {
		secure.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			pair, err := tls.LoadX509KeyPair(config.CertFile, config.KeyFile)
			return &pair, err
		}
		if _, err := secure.GetClientCertificate(nil); err != nil {
			return nil, fmt.Errorf("%sCERT_FILE and KEY_FILE: %w", setting, err)
		}
	}
	c.http = &http.Client{
		Timeout:   cmp.Or(config.Timeout, 5*time.Second),
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure, IdleConnTimeout: 30 * time.Second},
	}
	return c, nil
}

func (c *Client) password() (string, error) {
	if c.config.PasswordFile == "" {
		return c.config.Password, nil
	}
	return secret.Text(setting+"PASSWORD_FILE", c.config.PasswordFile)
}

var errUnknown = errors.New("the registry does not know it")

// Check asks the registry for a schema, to see whether it answers and takes the credentials.
// The error is decode.ErrUnavailable.
func (c *Client) Check() error {
	if err := c.get("/schemas/ids/1", new(schema)); !errors.Is(err, errUnknown) {
		return err
	}
	return nil
}

// get returns errUnknown only if the registry itself says so. Any other failure, even a 404 from a
// wrong URL, is decode.ErrUnavailable: a fault of the set-up must not cost records.
func (c *Client) get(path string, s *schema) error {
	var causes []string
	for _, u := range c.urls {
		err := c.getFrom(u, path, s)
		if err == nil || errors.Is(err, errUnknown) {
			return err
		}
		if failed := (*url.Error)(nil); errors.As(err, &failed) {
			err = failed.Err
		}
		causes = append(causes, fmt.Sprintf("%s: %v", u.Redacted(), err))
	}
	return fmt.Errorf("%w: %s", decode.ErrUnavailable, strings.Join(causes, "; "))
}

func (c *Client) getFrom(u *url.URL, path string, s *schema) error {
	request, err := http.NewRequest(http.MethodGet, u.String()+path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	if c.config.Username != "" {
		password, err := c.password()
		if err != nil {
			return err
		}
		request.SetBasicAuth(c.config.Username, password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		return err
	}
	var failure struct {
		Code int `json:"error_code"`
	}
	const subjectNotFound = 40401 // then the version, the schema, and so on
	switch status := response.StatusCode; {
	case status == http.StatusNotFound && json.Unmarshal(body, &failure) == nil && failure.Code >= subjectNotFound && failure.Code < 40500:
		return errUnknown
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("it answers %s: check LINTEL_SCHEMA_REGISTRY_USERNAME and its password", response.Status)
	case status == http.StatusNotFound:
		return fmt.Errorf("it answers %s, but not as a registry does: check LINTEL_SCHEMA_REGISTRY_URL", response.Status)
	case status != http.StatusOK:
		return fmt.Errorf("it answers %s", response.Status)
	case json.Unmarshal(body, s) != nil || s.Text == "":
		return fmt.Errorf("its answer is no schema of up to %d bytes: check LINTEL_SCHEMA_REGISTRY_URL", maxAnswerBytes)
	}
	return nil
}
