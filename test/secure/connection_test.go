package secure

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"lintel/test/rig"
)

func TestConnects(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]func(*testing.T, *rig.Pipeline) []string{
		"TLS with a private authority": func(*testing.T, *rig.Pipeline) []string {
			return []string{"BROKERS=" + tlsAddr, "TLS_CA_FILE=" + certs.authority, "TLS_SERVER_NAME=broker.test"}
		},
		"mutual TLS": func(*testing.T, *rig.Pipeline) []string {
			return []string{"BROKERS=" + mutualAddr, "TLS_CA_FILE=" + certs.authority, "TLS_CERT_FILE=" + certs.client, "TLS_KEY_FILE=" + certs.clientKey}
		},
		"PLAIN": func(*testing.T, *rig.Pipeline) []string { return login("plain", "plain") },
		"SCRAM-SHA-256": func(t *testing.T, p *rig.Pipeline) []string {
			addUser(t, p, "scram256", kadm.ScramSha256)
			return login("scram-sha-256", "scram256")
		},
		"SCRAM-SHA-512 with a password file": func(t *testing.T, p *rig.Pipeline) []string {
			addUser(t, p, "scram512", kadm.ScramSha512)
			file := filepath.Join(t.TempDir(), "password")
			rig.Must(t, os.WriteFile(file, []byte(password+"\n"), 0o600))
			return append(login("scram-sha-512", "scram512"), "SASL_PASSWORD=", "SASL_PASSWORD_FILE="+file)
		},
		"OAUTHBEARER": func(t *testing.T, _ *rig.Pipeline) []string { return newIssuer(t, time.Hour).settings },
		"SCRAM without TLS": func(t *testing.T, p *rig.Pipeline) []string {
			addUser(t, p, "clear", kadm.ScramSha512)
			return append(login("scram-sha-512", "clear"), "BROKERS="+clearSASLAddr, "TLS_CA_FILE=")
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPipeline(t)
			p.Set(settings(t, p)...)
			p.Send(600)
			service := p.Start()
			service.AwaitPartitions(2)
			for _, path := range []string{"/", "/healthz", "/readyz", "/metrics", "/api/v1/status", "/api/v1/series", "/debug/vars", "/debug/pprof/cmdline"} {
				_, body := service.Get(path)
				keepsSecrets(t, path, body)
			}
			p.Verify()
			keepsSecrets(t, "the log", service.Log())
			for _, name := range []string{"check", "inspect", "--help"} {
				command := p.Command(name)
				keepsSecrets(t, name, command.Succeeds()+command.Log())
			}
		})
	}
}

// keepsSecrets fails if text holds a piece of the password, of a token or of the client's key.
func keepsSecrets(t *testing.T, where, text string) {
	t.Helper()
	key, err := os.ReadFile(certs.clientKey)
	rig.Must(t, err)
	for _, secret := range []string{password[:6], tokenHeader, base64.StdEncoding.EncodeToString([]byte(password[:6])), strings.Split(string(key), "\n")[1]} {
		if strings.Contains(text, secret) {
			t.Errorf("%s shows the secret %q:\n%s", where, secret, text)
		}
	}
}

func TestRefusalNamesTheCause(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t)
	rig.Cluster(t) // makes the certificates
	trusted := "TLS_CA_FILE=" + certs.authority
	for name, test := range map[string]struct {
		settings []string
		cause    []string
	}{
		"wrong PLAIN password":  {append(login("plain", "plain"), "SASL_PASSWORD="+password+"!"), []string{"authentication", "password"}},
		"wrong SCRAM password":  {append(login("scram-sha-256", "mistaken"), "SASL_PASSWORD="+password+"!"), []string{"authentication", "password"}},
		"mechanism not offered": {append(login("plain", "plain"), "BROKERS="+clearSASLAddr, "TLS_CA_FILE="), []string{"mechanism"}},
		"no SASL":               {[]string{"BROKERS=" + saslAddr, trusted}, []string{"SASL"}},
		"no TLS":                {[]string{"BROKERS=" + tlsAddr}, []string{"TLS"}},
		"unknown authority":     {[]string{"BROKERS=" + tlsAddr, "TLS_ENABLED=true"}, []string{"certificate", "authority"}},
		"another authority":     {[]string{"BROKERS=" + tlsAddr, "TLS_CA_FILE=" + certs.stranger}, []string{"certificate", "authority"}},
		"another server's name": {[]string{"BROKERS=" + tlsAddr, trusted, "TLS_SERVER_NAME=other.test"}, []string{"certificate", "other.test"}},
		"no client certificate": {[]string{"BROKERS=" + mutualAddr, trusted}, []string{"certificate"}},
		"untrusted client certificate": {
			[]string{"BROKERS=" + mutualAddr, trusted, "TLS_CERT_FILE=" + certs.stranger, "TLS_KEY_FILE=" + certs.strangerKey}, []string{"certificate"},
		},
		"key of another certificate": {
			[]string{"BROKERS=" + mutualAddr, trusted, "TLS_CERT_FILE=" + certs.stranger, "TLS_KEY_FILE=" + certs.clientKey}, []string{"LINTEL_TLS_KEY_FILE"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPipeline(t)
			if name == "wrong SCRAM password" {
				addUser(t, p, "mistaken", kadm.ScramSha256)
			}
			p.Set(test.settings...)
			for _, process := range []*rig.Process{p.Start(), p.Command("check")} {
				process.Fails(test.cause...)
				keepsSecrets(t, "the message", process.Output()+process.Log())
			}
		})
	}
}
