package service

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"lintel/internal/config"
	"lintel/internal/kafka/client"
)

// Connect reaches the brokers with the TLS and SASL settings.
func Connect(ctx context.Context, c *config.Config) (*client.Cluster, error) {
	transport, err := brokerTLS(c)
	if err != nil {
		return nil, err
	}
	mechanism, err := brokerSASL(c)
	if err != nil {
		return nil, err
	}
	return client.Connect(ctx, c.Brokers, client.Security{TLS: transport, SASL: mechanism})
}

func brokerTLS(c *config.Config) (*tls.Config, error) {
	if !c.TLSEnabled && c.TLSCAFile+c.TLSCertFile+c.TLSKeyFile+c.TLSServerName == "" {
		return nil, nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: c.TLSServerName}
	if c.TLSCAFile != "" {
		pem, err := readFile("LINTEL_TLS_CA_FILE", c.TLSCAFile)
		if err != nil {
			return nil, err
		}
		settings.RootCAs = x509.NewCertPool()
		if !settings.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("LINTEL_TLS_CA_FILE: %s holds no PEM certificate", c.TLSCAFile)
		}
	}
	if c.TLSCertFile == "" && c.TLSKeyFile == "" {
		return settings, nil
	}
	if c.TLSCertFile == "" || c.TLSKeyFile == "" {
		return nil, errors.New("LINTEL_TLS_CERT_FILE and LINTEL_TLS_KEY_FILE must be set together")
	}
	certificate, err := readFile("LINTEL_TLS_CERT_FILE", c.TLSCertFile)
	if err != nil {
		return nil, err
	}
	key, err := readFile("LINTEL_TLS_KEY_FILE", c.TLSKeyFile)
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("LINTEL_TLS_CERT_FILE and LINTEL_TLS_KEY_FILE must be a PEM certificate and its unencrypted key: %w", err)
	}
	settings.Certificates = []tls.Certificate{pair}
	return settings, nil
}

func brokerSASL(c *config.Config) (sasl.Mechanism, error) {
	password := string(c.SASLPassword)
	if c.SASLMechanism == "" {
		if c.SASLUsername+password+c.SASLPasswordFile != "" {
			return nil, errors.New("SASL credentials are set, but LINTEL_SASL_MECHANISM is not: it must be plain, scram-sha-256 or scram-sha-512")
		}
		return nil, nil
	}
	if c.SASLPasswordFile != "" {
		if password != "" {
			return nil, errors.New("set LINTEL_SASL_PASSWORD or LINTEL_SASL_PASSWORD_FILE, not both")
		}
		content, err := readFile("LINTEL_SASL_PASSWORD_FILE", c.SASLPasswordFile)
		if err != nil {
			return nil, err
		}
		password = strings.TrimRight(strings.TrimPrefix(string(content), "\ufeff"), "\r\n")
	}
	algorithm, known := map[string]scram.Algorithm{"plain": nil, "scram-sha-256": scram.SHA256, "scram-sha-512": scram.SHA512}[strings.ToLower(c.SASLMechanism)]
	switch {
	case !known:
		return nil, fmt.Errorf("LINTEL_SASL_MECHANISM is %q: it must be plain, scram-sha-256 or scram-sha-512", c.SASLMechanism)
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

// readFile leaves the path out of its error, in case the secret itself was put in the setting.
func readFile(setting, path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s: cannot read the file that it names: %w", setting, errors.Unwrap(err))
	}
	return content, nil
}
