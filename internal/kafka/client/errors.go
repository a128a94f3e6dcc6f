package client

import (
	"crypto/tls"
	"errors"
	"fmt"
	"slices"

	"github.com/segmentio/kafka-go"
)

// Error is a broker's refusal of a request.
type Error struct {
	Code    kafka.Error
	Action  string // what was asked, such as `write to topic "a"`
	Message string // the broker's own words, if any
}

func (e *Error) Error() string {
	text := fmt.Sprintf("cannot %s: %s", e.Action, e.cause())
	if e.Message != "" {
		text += " (" + e.Message + ")"
	}
	return text
}

func (e *Error) Unwrap() error { return e.Code }

func (e *Error) cause() string {
	if cause, ok := fatalCauses[e.Code]; ok {
		return cause
	}
	if title := e.Code.Title(); title != "" {
		return title
	}
	return fmt.Sprintf("Kafka error %d", int(e.Code))
}

// fatalCauses holds the errors that only a person can fix. Every other error is retried: a read
// as it is, and a transaction from its start under a new producer epoch.
var fatalCauses = map[kafka.Error]string{
	kafka.TopicAuthorizationFailed:           "not authorized: an ACL on the topic is missing",
	kafka.GroupAuthorizationFailed:           "not authorized: a Read ACL on the group is missing",
	kafka.ClusterAuthorizationFailed:         "not authorized: an ACL on the cluster is missing",
	kafka.TransactionalIDAuthorizationFailed: "not authorized: a Write ACL on the transactional id is missing",
	kafka.SASLAuthenticationFailed:           "SASL authentication failed",
	kafka.UnsupportedSASLMechanism:           "the broker does not offer this SASL mechanism",
	kafka.IllegalSASLState:                   "the listener does not expect SASL",
	kafka.UnsupportedVersion:                 "the broker is too old; Kafka 2.8 or later is needed",
	kafka.UnsupportedForMessageFormat:        "the topic's message format is too old for transactions",
	kafka.UnsupportedCompressionType:         "the broker refuses this codec; change LINTEL_COMPRESSION",
	kafka.InvalidTopic:                       "the topic's name is not valid",
	kafka.InvalidGroupId:                     "LINTEL_GROUP is not a valid group id",
	kafka.InvalidSessionTimeout:              "LINTEL_SESSION_TIMEOUT is outside the broker's group.min.session.timeout.ms and group.max.session.timeout.ms",
	kafka.InvalidTransactionTimeout:          "the broker's transaction.max.timeout.ms is under 1 s",
	kafka.GroupMaxSizeReached:                "the group has reached the broker's group.max.size",
	kafka.MessageSizeTooLarge:                "the batch is over the topic's max.message.bytes; raise it",
	kafka.RecordListTooLarge:                 "the batch is over the topic's segment.bytes; raise it",
	kafka.InvalidRecord:                      "the broker refused a record",
	kafka.InvalidTimestamp:                   "the broker refused the time; check this machine's clock",
	kafka.InvalidRequiredAcks:                "the broker refuses acks=all",
	kafka.OffsetMetadataTooLarge:             "the broker's offset.metadata.max.bytes is under 64",
	kafka.InvalidCommitOffsetSize:            "the broker refused the size of the offset commit",
	kafka.InvalidPartitionNumber:             "the broker refused the number of partitions; see LINTEL_PARTITIONS",
	kafka.InvalidReplicationFactor:           "the broker refused the replication factor; see LINTEL_REPLICATION_FACTOR",
	kafka.InvalidConfiguration:               "the broker refused the topic's configuration",
	kafka.PolicyViolation:                    "the broker's policy forbids it",
}

// Refusal is the error for a response's error code, or nil for code 0.
func Refusal(code int16, action string, args ...any) error {
	return refusalSaying(code, "", action, args...)
}

func refusalSaying(code int16, message, action string, args ...any) error {
	if code == 0 {
		return nil
	}
	return &Error{Code: kafka.Error(code), Action: fmt.Sprintf(action, args...), Message: message}
}

type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

// Fatalf makes an error for which Fatal is true.
func Fatalf(format string, args ...any) error {
	return fatalError{fmt.Errorf(format, args...)}
}

// Fatal reports whether trying again is pointless until a person has acted.
func Fatal(err error) bool {
	var code kafka.Error
	if errors.As(err, &code) && fatalCauses[code] != "" {
		return true
	}
	var untrusted *tls.CertificateVerificationError
	return errors.As(err, &untrusted) || errors.As(err, new(fatalError))
}

// Is reports whether err carries one of the codes.
func Is(err error, codes ...kafka.Error) bool {
	var code kafka.Error
	return errors.As(err, &code) && slices.Contains(codes, code)
}
