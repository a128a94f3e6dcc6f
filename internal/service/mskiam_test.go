package service

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/config"
)

const madeUpSecret = "made-up-secret-key"

// isolateAWS leaves the SDK no place to look but the variables that a test then sets.
func isolateAWS(t *testing.T) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "none"))
}

// signedForMSK verifies a token's Signature Version 4 without the SDK.
func signedForMSK(message, region string) bool {
	decoded, _ := base64.RawURLEncoding.DecodeString(strings.TrimSuffix(strings.TrimPrefix(message, "n,,\x01auth=Bearer "), "\x01\x01"))
	request, err := url.Parse(string(decoded))
	if err != nil {
		return false
	}
	query := request.Query()
	signature, date := query.Get("X-Amz-Signature"), query.Get("X-Amz-Date")
	query.Del("X-Amz-Signature")
	query.Del("User-Agent")
	canonical := fmt.Appendf(nil, "GET\n/\n%s\nhost:kafka.%s.amazonaws.com\n\nhost\n%x", query.Encode(), region, sha256.Sum256(nil))
	scope := []string{fmt.Sprintf("%.8s", date), region, "kafka-cluster", "aws4_request"}
	sum := []byte("AWS4" + madeUpSecret)
	for _, text := range append(scope, fmt.Sprintf("AWS4-HMAC-SHA256\n%s\n%s\n%x", date, strings.Join(scope, "/"), sha256.Sum256(canonical))) {
		mac := hmac.New(sha256.New, sum)
		mac.Write([]byte(text))
		sum = mac.Sum(nil)
	}
	return signature == hex.EncodeToString(sum) && query.Get("Action") == "kafka-cluster:Connect"
}

// mockMSK returns the settings for a broker in eu-west-1 that knows one secret key.
func mockMSK(t *testing.T) *config.Config {
	web := httptest.NewTLSServer(nil) // for its certificate
	web.Close()
	web.TLS.NextProtos = nil
	broker, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.TLS(web.TLS))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	broker.Control(func(r kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		switch r := r.(type) {
		case *kmsg.SASLHandshakeRequest:
			return r.ResponseKind(), nil, r.Mechanism == "OAUTHBEARER"
		case *kmsg.SASLAuthenticateRequest:
			response := &kmsg.SASLAuthenticateResponse{Version: r.Version}
			if !signedForMSK(string(r.SASLAuthBytes), "eu-west-1") {
				response.ErrorCode, response.ErrorMessage = kerr.SaslAuthenticationFailed.Code, new("Access denied")
			}
			return response, nil, true
		}
		return nil, nil, false
	})
	authority := writeFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw})))
	return &config.Config{Brokers: broker.ListenAddrs(), SASLMechanism: "aws-msk-iam", AWSRegion: "eu-west-1", TLSCAFile: authority}
}

func TestMSKIAM(t *testing.T) {
	isolateAWS(t)
	cfg := mockMSK(t)
	if _, err := mskToken(t.Context(), cfg.AWSRegion); err == nil || !strings.Contains(err.Error(), "no AWS credentials") {
		t.Errorf("without credentials: got %v", err)
	}
	t.Setenv("AWS_ACCESS_KEY_ID", "MADEUPKEYID")
	t.Setenv("AWS_SECRET_ACCESS_KEY", madeUpSecret)
	t.Setenv("AWS_SESSION_TOKEN", "made-up-session")
	cluster, err := Connect(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	cluster.Close()
	if token, err := mskToken(t.Context(), cfg.AWSRegion); err != nil || time.Until(token.Expiry).Round(5*time.Minute) != 15*time.Minute {
		t.Errorf("the token expires at %v: %v", token.Expiry, err)
	}
	cfg.AWSRegion = "us-east-1"
	if _, err := Connect(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), "Access denied") || !strings.Contains(err.Error(), "LINTEL_AWS_REGION") {
		t.Errorf("signed for another region: got %v", err)
	}
}

func TestMSKRegionAndTLSFollowFromTheSettings(t *testing.T) {
	isolateAWS(t)
	for broker, want := range map[string]string{
		"b-1.demo.abc123.c2.kafka.eu-west-1.amazonaws.com:9098":         "in eu-west-1",
		"boot-abc123.c1.kafka-serverless.ap-south-1.amazonaws.com:9098": "in ap-south-1",
		"kafka.internal:9098": "needs LINTEL_AWS_REGION",
	} {
		cfg := &config.Config{Brokers: []string{broker}, SASLMechanism: "AWS-MSK-IAM"}
		bearer, err := mskBearer(cfg)
		got := fmt.Sprint(err)
		if err == nil {
			got = bearer.Advice
		}
		if secured, _ := brokerTLS(cfg); secured == nil || !strings.Contains(got, want) {
			t.Errorf("%s: got %q, TLS %v", broker, got, secured != nil)
		}
	}
}
