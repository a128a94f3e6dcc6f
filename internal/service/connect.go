package service

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"strings"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"lintel/internal/config"
	"lintel/internal/kafka/client"
	"lintel/internal/support/secret"
)

// Connect reaches the brokers with the TLS and SASL settings. A logger in ctx hears of tokens that could not be renewed.
func Connect(ctx context.Context, c *config.Config) (*client.Cluster, error) {
	transport, err := brokerTLS(c)
	if err != nil {
		return nil, err
	}
	mechanism, err := brokerSASL(c)
	if err != nil {
		return nil, err
	}
	if bearer, ok := mechanism.(*client.Bearer); ok {
		bearer.Warn = func(err error) {
			zerolog.Ctx(ctx).Warn().Err(err).Msg("cannot renew the token; using the old one while it holds")
		}
	}
	return client.Connect(ctx, c.Brokers, client.Security{TLS: transport, SASL: mechanism})
}

func brokerTLS(c *config.Config) (*tls.Config, error) {
	if !c.TLSEnabled && c.TLSCAFile+c.TLSCertFile+c.TLSKeyFile+c.TLSServerName == "" && !strings.EqualFold(c.SASLMechanism, mskIAM) {
		return nil, nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: c.TLSServerName}
	var rootsErr, pairErr error
	if c.TLSCAFile != "" {
		settings.RootCAs, rootsErr = secret.Roots("LINTEL_TLS_CA_FILE", c.TLSCAFile, nil)
	}
	if c.TLSCertFile != "" || c.TLSKeyFile != "" {
		settings.Certificates, pairErr = clientCertificate(c)
	}
	return settings, errors.Join(rootsErr, pairErr)
}

func clientCertificate(c *config.Config) ([]tls.Certificate, error) {
	if c.TLSCertFile == "" || c.TLSKeyFile == "" {
		return nil, errors.New("LINTEL_TLS_CERT_FILE and LINTEL_TLS_KEY_FILE must be set together")
	}
	certificate, certificateErr := secret.File("LINTEL_TLS_CERT_FILE", c.TLSCertFile)
	key, keyErr := secret.File("LINTEL_TLS_KEY_FILE", c.TLSKeyFile)
	if err := errors.Join(certificateErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("LINTEL_TLS_CERT_FILE and LINTEL_TLS_KEY_FILE must be a PEM certificate and its unencrypted key: %w", err)
	}
	return []tls.Certificate{pair}, nil
}

func brokerSASL(c *config.Config) (sasl.Mechanism, error) {
	const choices = "it must be plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam"
	name, hasUser := strings.ToLower(c.SASLMechanism), c.SASLUsername+string(c.SASLPassword)+c.SASLPasswordFile != ""
	switch {
	case c.OAuth != config.OAuth{} && name != "oauthbearer":
		return nil, errors.New("the LINTEL_OAUTH_* settings need LINTEL_SASL_MECHANISM=oauthbearer")
	case hasUser && (name == "oauthbearer" || name == mskIAM):
		return nil, fmt.Errorf("LINTEL_SASL_MECHANISM=%s takes no LINTEL_SASL_USERNAME or password", name)
	case hasUser && name == "":
		return nil, errors.New("SASL credentials are set, but LINTEL_SASL_MECHANISM is not: " + choices)
	}
	switch name {
	case "":
		return nil, nil
	case "plain":
		return passwordSASL(c, nil)
	case "scram-sha-256":
		return passwordSASL(c, scram.SHA256)
	case "scram-sha-512":
		return passwordSASL(c, scram.SHA512)
	case "oauthbearer":
		return oauthBearer(c.OAuth)
	case mskIAM:
		return mskBearer(c)
	}
	return nil, fmt.Errorf("LINTEL_SASL_MECHANISM is %q: %s", c.SASLMechanism, choices)
}

// passwordSASL is SCRAM, or PLAIN without an algorithm.
func passwordSASL(c *config.Config, algorithm scram.Algorithm) (sasl.Mechanism, error) {
	password := string(c.SASLPassword)
	if c.SASLPasswordFile != "" {
		if password != "" {
			return nil, errors.New("set LINTEL_SASL_PASSWORD or LINTEL_SASL_PASSWORD_FILE, not both")
		}
		var err error
		if password, err = secret.Text("LINTEL_SASL_PASSWORD_FILE", c.SASLPasswordFile); err != nil {
			return nil, err
		}
	}
	switch {
	case c.SASLUsername == "" || password == "":
		return nil, errors.New("LINTEL_SASL_MECHANISM needs LINTEL_SASL_USERNAME, and LINTEL_SASL_PASSWORD or LINTEL_SASL_PASSWORD_FILE")
	case algorithm == nil:
		return plain.Mechanism{Username: c.SASLUsername, Password: password}, nil
	}
	mechanism, err := scram.Mechanism(algorithm, c.SASLUsername, password)
	if err != nil { // the library's message quotes the password
		return nil, errors.New("the SASL user name or password has a character that SCRAM forbids")
	}
	return mechanism, nil
}
