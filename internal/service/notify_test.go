package service

import (
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"lintel/internal/config"
	"lintel/internal/notify"
)

func loadWith(t *testing.T, settings ...string) *config.Config {
	t.Helper()
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv("LINTEL_"+name, value)
	}
	cfg, err := config.Load()
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func fileWith(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// testAlert returns what sends a test alert to the one receiver in the settings.
func testAlert(t *testing.T, settings ...string) func() error {
	t.Helper()
	options, err := NotifyOptions(loadWith(t, settings...))
	if err != nil {
		t.Fatal(err)
	}
	notifier := notify.New(options, zerolog.Nop())
	return func() error { return notifier.Test(t.Context())[0].Err }
}

func TestAWrongNotificationSettingIsNamedAndNoSecretQuoted(t *testing.T) {
	good := fileWith(t, "hunter2\n")
	for i, settings := range [][]string{
		{"WEBHOOK_URL=localhost/hunter2"}, {"WEBHOOK_URL=ftp://localhost/hunter2"}, {"WEBHOOK_URL=http://u:hunter2%@localhost"}, {"WEBHOOK_URL=http:///hunter2"},
		{"ALERTMANAGER_URLS=http://localhost,u:hunter2@localhost:9093"}, {"EXTERNAL_URL=localhost:8080"}, {"EXTERNAL_URL=http://u:hunter2@localhost"},
		{"EXTERNAL_URL=http://localhost/#x"}, {"NOTIFY_MAX_AGE=0"}, {"NOTIFY_CA_FILE=" + good}, {"NOTIFY_CA_FILE=missing.pem"},
		{"NOTIFY_TOKEN_FILE=hunter2"}, {"NOTIFY_TOKEN_FILE=" + fileWith(t, "\n")}, {"NOTIFY_TOKEN_FILE=" + fileWith(t, "hunter2\nhunter2")},
		{"NOTIFY_TOKEN_FILE=" + good, "NOTIFY_USERNAME=u"}, {"NOTIFY_USERNAME=u"}, {"NOTIFY_PASSWORD_FILE=" + good},
		{"NOTIFY_USERNAME=u:hunter2", "NOTIFY_PASSWORD_FILE=" + good},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			name, _, _ := strings.Cut(settings[0], "=")
			if _, err := NotifyOptions(loadWith(t, settings...)); err == nil || !strings.Contains(err.Error(), "LINTEL_"+name) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%s: got %v", settings, err)
			}
		})
	}
}

func TestSettingsThatWillNotifyNobodyAreToldOf(t *testing.T) {
	if err := NoNotifications(loadWith(t)); err != nil {
		t.Errorf("by default: %v", err)
	}
	if err := NoNotifications(loadWith(t, "NOTIFY_TOKEN_FILE=token")); !strings.Contains(fmt.Sprint(err), "LINTEL_WEBHOOK_URL") {
		t.Errorf("with no receiver: %v", err)
	}
	if err := NoNotifications(loadWith(t, "WEBHOOK_URL=http://localhost", "INCIDENTS_TOPIC=")); !strings.Contains(fmt.Sprint(err), "LINTEL_INCIDENTS_TOPIC") {
		t.Errorf("with no incidents: %v", err)
	}
}

func TestCredentialsAreReadForEveryRequest(t *testing.T) {
	got := make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { got <- r.Header.Get("Authorization") }))
	defer server.Close()
	sends := func(send func() error, want string) {
		t.Helper()
		if err := send(); err != nil {
			t.Fatal(err)
		}
		if header := <-got; header != want {
			t.Errorf("sent %q, want %q", header, want)
		}
	}
	secret := fileWith(t, "\ufeffold\r\n  \r\n")
	bearer := testAlert(t, "ALERTMANAGER_URLS="+server.URL, "NOTIFY_TOKEN_FILE="+secret)
	basic := testAlert(t, "NOTIFY_TOKEN_FILE=", "NOTIFY_USERNAME=u", "NOTIFY_PASSWORD_FILE="+secret)
	sends(bearer, "Bearer old")
	if err := os.WriteFile(secret, []byte("new"), 0o600); err != nil {
		t.Fatal(err)
	}
	sends(bearer, "Bearer new")
	sends(basic, "Basic dTpuZXc=")
	sends(testAlert(t, "ALERTMANAGER_URLS="+strings.Replace(server.URL, "//", "//own:p%40ss@", 1)), "Basic b3duOnBAc3M=")
}

func TestAPrivateAuthority(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	if err := testAlert(t, "WEBHOOK_URL="+server.URL)(); !strings.Contains(fmt.Sprint(err), "LINTEL_NOTIFY_CA_FILE") {
		t.Errorf("with no CA file: %v", err)
	}
	authority := fileWith(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	if err := testAlert(t, "NOTIFY_CA_FILE="+authority)(); err != nil {
		t.Error(err)
	}
}

func TestAFailureLeaksNoSecret(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") }))
	defer elsewhere.Close()
	for want, handler := range map[string]http.HandlerFunc{
		"redirects are not followed": func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, elsewhere.URL+r.URL.Path, http.StatusTemporaryRedirect)
		},
		"404 Not Found": func(w http.ResponseWriter, r *http.Request) { http.Error(w, r.URL.String(), http.StatusNotFound) },
		"malformed HTTP": func(w http.ResponseWriter, r *http.Request) {
			if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
				fmt.Fprintf(conn, "POST %s HTTP/1.1\r\n\r\n", r.URL)
				conn.Close()
			}
		},
		"refused": nil,
	} {
		server := httptest.NewServer(handler)
		if handler == nil {
			server.Close()
		}
		err := testAlert(t, "WEBHOOK_URL="+strings.Replace(server.URL, "//", "//u:hunter2@", 1)+"/hunter2?key=hunter2")()
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, "hunter2") {
			t.Errorf("got %q, want %q", text, want)
		}
		server.Close()
	}
}
