package service

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"lintel/internal/config"
)

func TestAWrongSettingIsNamed(t *testing.T) {
	for _, c := range [][2]string{
		{"BROKERS", ""}, {"BROKERS", "kafka"}, {"BROKERS", "kafka://a:1"}, {"GROUP", ""}, {"INPUT_TOPIC", "a b"}, {"INPUT_TOPIC", "lintel.anomalies"},
		{"START", "now"}, {"COMMIT_INTERVAL", "100"}, {"COMMIT_INTERVAL", "0s"}, {"CHECKPOINT_INTERVAL", "-1s"}, {"SESSION_TIMEOUT", "1ms"},
		{"ALERTS", "loud"}, {"FORMAT", "xml"}, {"REKEY", "maybe"}, {"MAX_SERIES", "1e6"}, {"MAX_SERIES", "0"}, {"MAX_EXPOSED", "-1"}, {"WORKERS", "-1"}, {"HTTP_ADDR", "8080"},
		{"LOG_LEVEL", "chatty"}, {"TIMEZONE", "Mars/Base"}, {"TIMEZONE", "Local"}, {"SENSITIVITY", "NaN"}, {"COMPRESSION", "zip"},
		{"MODEL", "missing.json"}, {"RULES", "missing.yaml"}, {"TLS_CA_FILE", "missing.pem"}, {"TLS_CA_FILE", "connect.go"}, {"TLS_KEY_FILE", "key.pem"},
		{"SASL_MECHANISM", "kerberos"}, {"SASL_MECHANISM", "plain"}, {"SASL_MECHANISM", "oauthbearer"},
	} {
		t.Run(c[0]+"="+c[1], func(t *testing.T) {
			t.Setenv("LINTEL_"+c[0], c[1])
			cfg, err := config.Load()
			if err == nil {
				_, err = DetectOptions(cfg)
			}
			if err == nil {
				_, err = brokerTLS(cfg)
			}
			if err == nil {
				_, err = brokerSASL(cfg)
			}
			if err == nil || !strings.Contains(err.Error(), "LINTEL_"+c[0]) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestThePasswordNeverPrints(t *testing.T) {
	t.Setenv("LINTEL_SASL_MECHANISM", "scram-sha-256")
	t.Setenv("LINTEL_SASL_USERNAME", "user")
	t.Setenv("LINTEL_SASL_PASSWORD", "hunter2\a") // SCRAM refuses it before anything is dialled
	c, err := config.Load()
	if err != nil {
		t.Fatal(err)
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	_, err = Connect(stopped, c)
	asJSON, _ := json.Marshal(c.SASLPassword)
	if all := fmt.Sprintf("%v %+v %#v %s %v", c, c, c, asJSON, err); !strings.Contains(all, "SCRAM forbids") || strings.Contains(all, "hunter2") {
		t.Errorf("got %s", all)
	}
}
