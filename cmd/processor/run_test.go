package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAllWrongSettingsAreNamedAtOnce(t *testing.T) {
	damaged := filepath.Join(t.TempDir(), "damaged.yaml")
	if err := os.WriteFile(damaged, []byte("- {colour: red}"), 0o600); err != nil {
		t.Fatal(err)
	}
	wrong := map[string]string{
		"BROKERS": "", "INPUT_TOPIC": "", "HTTP_ADDR": "8080", "COMMIT_INTERVAL": "soon", "MAX_SERIES": "many", "TIMEZONE": "Mars/Base", "WORKERS": "-1",
		"SENSITIVITY": "99", "FORMAT": "xml", "ALERTS": "loud", "MODEL": "missing.json", "RULES": damaged, "MAPPING": "missing.yaml",
		"SCHEMA_REGISTRY_URL": "registry", "WEBHOOK_URL": "hook", "NOTIFY_CA_FILE": "missing.pem", "TLS_CA_FILE": damaged, "SASL_MECHANISM": "kerberos",
	}
	for name, value := range wrong {
		t.Setenv("LINTEL_"+name, value)
	}
	for _, command := range []string{"run", "check"} {
		status, _, stderr := processor(t, "", command)
		for name := range wrong {
			if status != 1 || strings.Count(stderr, "LINTEL_"+name) != 1 {
				t.Errorf("%s: status %d, and LINTEL_%s is not once in:\n%s", command, status, name, stderr)
			}
		}
	}
}
