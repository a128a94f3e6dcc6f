package secure

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

var (
	oauthAddr = kafkatest.FreeAddr() // the broker's listener for tokens, over TLS
	encode    = base64.RawURLEncoding.EncodeToString
	// tokenHeader begins every token.
	tokenHeader = encode([]byte(`{"alg":"RS256","kid":"test"}`))

	signingKey = sync.OnceValue(func() *rsa.PrivateKey {
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		if err != nil {
			panic(err)
		}
		return key
	})
)

// trustTokens gives the node a listener that verifies tokens with the key that it fetches from a server of ours.
func trustTokens(node *kafkatest.Node) {
	keys := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"keys":[{"kty":"RSA","kid":"test","use":"sig","alg":"RS256","e":"AQAB","n":%q}]}`, encode(signingKey().N.Bytes()))
	}))
	node.JavaFlags = append(node.JavaFlags, "-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls="+keys.URL)
	node.Properties["listeners"] += ",OAUTH://" + oauthAddr
	node.Properties["listener.security.protocol.map"] += ",OAUTH:SASL_SSL"
	node.Properties["super.users"] += ";User:client"
	maps.Copy(node.Properties, map[string]string{
		"listener.name.oauth.sasl.enabled.mechanisms":                        "OAUTHBEARER",
		"listener.name.oauth.oauthbearer.sasl.jaas.config":                   "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required;",
		"listener.name.oauth.oauthbearer.sasl.server.callback.handler.class": "org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallbackHandler",
		"listener.name.oauth.connections.max.reauth.ms":                      "3600000", // so a session ends with its token
		"sasl.oauthbearer.jwks.endpoint.url":                                 keys.URL,
		"sasl.oauthbearer.expected.audience":                                 "kafka",
		"sasl.oauthbearer.expected.issuer":                                   "test",
		"sasl.oauthbearer.clock.skew.seconds":                                "0",
	})
}

func newToken(audience string, life time.Duration) string {
	now := time.Now()
	signed := tokenHeader + "." + encode(fmt.Appendf(nil, `{"iss":"test","sub":"client","aud":%q,"iat":%d,"exp":%d}`, audience, now.Unix(), now.Add(life).Unix()))
	sum := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, signingKey(), crypto.SHA256, sum[:])
	if err != nil {
		panic(err)
	}
	return signed + "." + encode(signature)
}

// issuer gives tokens to the client that knows the password.
type issuer struct {
	settings []string // that sign in with it
	down     atomic.Bool
}

func newIssuer(t *testing.T, life time.Duration) *issuer {
	i := &issuer{}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch id, secret, _ := r.BasicAuth(); {
		case i.down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case id != "client" || secret != url.QueryEscape(password) || r.FormValue("grant_type") != "client_credentials":
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error":"invalid_client","error_description":%q}`, r.FormValue("client_secret"))
		default:
			fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":%.0f}`, newToken(r.FormValue("audience"), life), life.Seconds())
		}
	}))
	identity, err := tls.LoadX509KeyPair(certs.broker, certs.broker)
	rig.Must(t, err)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{identity}}
	server.StartTLS()
	t.Cleanup(server.Close)
	i.settings = append(withTokens(), "OAUTH_TOKEN_URL="+server.URL, "OAUTH_CA_FILE="+certs.authority,
		"OAUTH_CLIENT_ID=client", "OAUTH_CLIENT_SECRET="+password, "OAUTH_AUDIENCE=kafka", "OAUTH_EXTENSIONS=logicalCluster=one")
	return i
}

func withTokens() []string {
	return []string{"BROKERS=" + oauthAddr, "TLS_CA_FILE=" + certs.authority, "SASL_MECHANISM=oauthbearer"}
}
