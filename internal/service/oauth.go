package service

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"lintel/internal/config"
	"lintel/internal/kafka/client"
	"lintel/internal/support/secret"
)

// unstatedLife is how long a token is used whose issuer does not say when it expires.
const unstatedLife = time.Minute

// The forms of RFC 6750, 7628 and 6749.
var (
	tokenForm     = regexp.MustCompile(`^[a-zA-Z0-9._~+/-]+=*$`)
	extensionForm = regexp.MustCompile(`^[a-zA-Z]+=[ -~]+$`)
	errorCodeForm = regexp.MustCompile(`^(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}$`)
)

// oauthBearer checks the OAuth settings and the files that they name. It contacts nobody.
func oauthBearer(c config.OAuth) (*client.Bearer, error) {
	b := &client.Bearer{}
	for i, extension := range strings.Split(c.Extensions, ",") {
		if extension = strings.TrimSpace(extension); extension == "" {
			continue
		}
		if !extensionForm.MatchString(extension) || strings.HasPrefix(extension, "auth=") {
			return nil, fmt.Errorf("entry %d of LINTEL_OAUTH_EXTENSIONS must be name=value, with a name of letters other than auth", i+1)
		}
		b.Extensions = append(b.Extensions, extension)
	}
	var err error
	switch {
	case c.TokenFile == "":
		b.Advice = "that the listener trusts this issuer, and LINTEL_OAUTH_SCOPE, LINTEL_OAUTH_AUDIENCE and LINTEL_OAUTH_EXTENSIONS"
		b.Issue, err = clientCredentials(c)
	case c != config.OAuth{TokenFile: c.TokenFile, Extensions: c.Extensions}:
		err = errors.New("set LINTEL_OAUTH_TOKEN_FILE, or LINTEL_OAUTH_TOKEN_URL and its client's settings, not both")
	default:
		b.Advice = "that the one in LINTEL_OAUTH_TOKEN_FILE is meant for this cluster and has not expired"
		b.Issue = func(context.Context) (client.Token, error) { return readToken(c.TokenFile) }
		_, err = readToken(c.TokenFile)
	}
	return b, err
}

func readToken(path string) (client.Token, error) {
	token, err := secret.Line("LINTEL_OAUTH_TOKEN_FILE", path)
	if token = strings.TrimSpace(token); err == nil && !tokenForm.MatchString(token) {
		err = errors.New(`LINTEL_OAUTH_TOKEN_FILE: the file must hold the token alone, without "Bearer", quotes or JSON`)
	}
	return client.Token{Value: token}, err
}

func clientCredentials(c config.OAuth) (func(context.Context) (client.Token, error), error) {
	if c.TokenURL == "" || c.ClientID == "" || (c.ClientSecret == "") == (c.ClientSecretFile == "") {
		return nil, errors.New("LINTEL_SASL_MECHANISM=oauthbearer needs LINTEL_OAUTH_TOKEN_FILE, or else LINTEL_OAUTH_TOKEN_URL, " +
			"LINTEL_OAUTH_CLIENT_ID and one of LINTEL_OAUTH_CLIENT_SECRET and LINTEL_OAUTH_CLIENT_SECRET_FILE")
	}
	address, err := httpURL("LINTEL_OAUTH_TOKEN_URL", string(c.TokenURL))
	if err != nil {
		return nil, err
	}
	web, err := issuerClient(c.CAFile)
	if err != nil {
		return nil, err
	}
	// The file is read each time, so a new secret needs no restart.
	clientSecret := func() (string, error) {
		if c.ClientSecretFile == "" {
			return string(c.ClientSecret), nil
		}
		text, err := secret.Line("LINTEL_OAUTH_CLIENT_SECRET_FILE", c.ClientSecretFile)
		return strings.TrimSpace(text), err
	}
	_, err = clientSecret()
	return func(ctx context.Context) (_ client.Token, err error) {
		grant := clientcredentials.Config{TokenURL: address.String(), ClientID: c.ClientID, Scopes: strings.Fields(c.Scope)}
		if c.Audience != "" {
			grant.EndpointParams = url.Values{"audience": {c.Audience}}
		}
		if grant.ClientSecret, err = clientSecret(); err != nil {
			return client.Token{}, err
		}
		token, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, web))
		if err != nil || !tokenForm.MatchString(token.AccessToken) {
			return client.Token{}, fmt.Errorf("the issuer at %s %s", address.Host, issuerFailure(err))
		}
		if token.Expiry.IsZero() {
			token.Expiry = time.Now().Add(unstatedLife)
		}
		return client.Token{Value: token.AccessToken, Expiry: token.Expiry}, nil
	}, err
}

func issuerClient(caFile string) (*http.Client, error) {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}
	if caFile != "" {
		roots, err := secret.Roots("LINTEL_OAUTH_CA_FILE", caFile, nil)
		if err != nil {
			return nil, err
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	}
	// A redirect would take the secret along.
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}, nil
}

// issuerFailure quotes neither the URL nor the answer, which may repeat the request with its secret.
func issuerFailure(err error) string {
	var refused *oauth2.RetrieveError
	var unreached *url.Error
	switch {
	case errors.As(err, &refused) && errorCodeForm.MatchString(refused.ErrorCode):
		return fmt.Sprintf("answered %s; check LINTEL_OAUTH_CLIENT_ID, its secret and LINTEL_OAUTH_SCOPE", refused.ErrorCode)
	case errors.As(err, &refused) && refused.Response.StatusCode >= http.StatusInternalServerError:
		return fmt.Sprintf("answered with status %d", refused.Response.StatusCode)
	case errors.As(err, &refused):
		return fmt.Sprintf("answered with status %d; check LINTEL_OAUTH_TOKEN_URL, the client's id and its secret", refused.Response.StatusCode)
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return "has a certificate that is not trusted; check LINTEL_OAUTH_CA_FILE"
	case errors.As(err, &unreached):
		cause, _, _ := strings.Cut(unreached.Err.Error(), `"`)
		return "cannot be reached: " + cause
	}
	return "gave no token in its answer; check LINTEL_OAUTH_TOKEN_URL"
}
