package service

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"lintel/internal/config"
)

func writeFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTokenFilesAsPeopleSaveThem(t *testing.T) {
	for content, want := range map[string]string{
		"a.b-c": "a.b-c", "\ufeff a.b-c \r\n\r\n": "a.b-c", "\xff\xfea\x00.\x00b\x00\r\x00\n\x00": "a.b",
		"": "", "a.b\na.c": "", "Bearer a.b": "", `"a.b"`: "", `{"access_token":"a.b"}`: "",
	} {
		token, err := readToken(writeFile(t, content))
		if want != "" && (err != nil || token.Value != want) ||
			want == "" && (err == nil || !strings.Contains(err.Error(), "LINTEL_OAUTH_TOKEN_FILE") || strings.Contains(err.Error(), "a.b")) {
			t.Errorf("%q: got %q, %v", content, token.Value, err)
		}
	}
}

func TestOAuthSettingsThatDoNotFit(t *testing.T) {
	file := writeFile(t, "token")
	for want, c := range map[string]config.OAuth{
		"not both":                        {TokenFile: file, ClientID: "id"},
		"LINTEL_OAUTH_CLIENT_ID":          {TokenURL: "https://a", ClientSecret: "hunter2"},
		"must be a URL":                   {TokenURL: "a/?hunter2", ClientID: "id", ClientSecret: "hunter2"},
		"LINTEL_OAUTH_CLIENT_SECRET_FILE": {TokenURL: "https://a", ClientID: "id", ClientSecretFile: "hunter2"},
		"LINTEL_OAUTH_CA_FILE":            {TokenURL: "https://a", ClientID: "id", ClientSecret: "hunter2", CAFile: file},
		"entry 2":                         {TokenFile: file, Extensions: "a=b,auth=hunter2"},
	} {
		if _, err := oauthBearer(c); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
	if _, err := brokerSASL(&config.Config{OAuth: config.OAuth{TokenFile: file}}); err == nil {
		t.Error("a token file without the mechanism was ignored")
	}
}

func TestAnIssuersAnswersAreExplainedButNeverQuoted(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{200, `{"access_token":"a.b"}`, "a.b for 1m0s"},
		{200, `{"access_token":"a.b","expires_in":3600}`, "a.b for 1h0m0s"},
		{200, `{"access_token":"hunter2 \u0001"}`, "gave no token"},
		{200, `<p>hunter2`, "gave no token"},
		{401, `{"error":"invalid_client","error_description":"hunter2 is wrong"}`, "invalid_client"},
		{400, `{"error":"hunter2"}`, "status 400"},
		{307, `hunter2`, "status 307"},
	} {
		issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/hunter2" || r.FormValue("scope") != "a b" || r.FormValue("audience") != "kafka" {
				t.Errorf("asked %s for %v", r.URL, r.Form)
			}
			w.Header().Set("Content-Type", "application/json")
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}))
		issue, err := clientCredentials(config.OAuth{TokenURL: config.Secret(issuer.URL + "/hunter2"), ClientID: "id", ClientSecret: "hunter2", Scope: "a b", Audience: "kafka"})
		if err != nil {
			t.Fatal(err)
		}
		token, err := issue(t.Context())
		issuer.Close()
		_, gone := issue(t.Context())
		got := fmt.Sprint(token.Value, " for ", time.Until(token.Expiry).Round(time.Minute), err, gone)
		if !strings.Contains(got, c.want) || !strings.Contains(got, "cannot be reached") || strings.Contains(got, "hunter2") {
			t.Errorf("%d %s: got %s", c.status, c.body, got)
		}
	}
}
