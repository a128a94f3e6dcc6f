package client

import (
	"crypto/tls"
	"errors"
	"io"
	"strings"
	"syscall"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
)

// Security is how to secure connections. The zero value is plain text.
type Security struct {
	TLS  *tls.Config
	SASL sasl.Mechanism
}

// advice names the likely cause of a failure to connect. A broker that refuses a client
// mostly just hangs up, so the cause is guessed from the settings in use.
func (s Security) advice(err error) string {
	var untrusted *tls.CertificateVerificationError
	switch {
	case isTokenError(err) || errors.As(err, new(fatalError)):
		return "" // it has its own
	case Is(err, kafka.SASLAuthenticationFailed):
		return "; check LINTEL_SASL_USERNAME and the password"
	case Is(err, kafka.UnsupportedSASLMechanism, kafka.IllegalSASLState):
		return "; check LINTEL_SASL_MECHANISM against the listener"
	case errors.As(err, &untrusted):
		return "; the broker's certificate is not trusted: check LINTEL_TLS_CA_FILE and LINTEL_TLS_SERVER_NAME"
	case strings.Contains(err.Error(), "remote error: tls"):
		return "; the broker refused the TLS handshake and may want a client certificate that it trusts: check LINTEL_TLS_CERT_FILE and LINTEL_TLS_KEY_FILE"
	case errors.As(err, new(tls.RecordHeaderError)):
		return "; the listener does not speak TLS: unset the LINTEL_TLS_* settings"
	case hungUp(err) && s.TLS == nil:
		return "; the broker hung up: it may want TLS (LINTEL_TLS_ENABLED) or SASL (LINTEL_SASL_MECHANISM)"
	case hungUp(err):
		return "; the broker hung up: it may want a client certificate (LINTEL_TLS_CERT_FILE) or SASL (LINTEL_SASL_MECHANISM), or not speak TLS"
	case s.TLS != nil && !errors.Is(err, syscall.ECONNREFUSED):
		return "; check LINTEL_BROKERS, and that the listener speaks TLS"
	}
	return "; check LINTEL_BROKERS, or try `processor dev`, which brings its own broker"
}

func hungUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}
