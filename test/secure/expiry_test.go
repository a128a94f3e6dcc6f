package secure

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"lintel/test/rig"
)

// shortLife is that of the tokens here, and connections.max.reauth.ms on the listener without TLS.
const shortLife = 6 * time.Second

// outlive has a service work for longer than two sign-ins last, in one generation of its group.
func outlive(t *testing.T, p *rig.Pipeline) *rig.Process {
	service := p.Start("SESSION_TIMEOUT=1m")
	service.AwaitPartitions(2)
	stop := p.Stream(30)
	time.Sleep(2*shortLife + time.Second)
	stop()
	p.CatchUp()
	if joins := strings.Count(service.Log(), "joined the group"); joins != 1 {
		t.Errorf("it joined the group %d times", joins)
	}
	t.Logf("%v requests failed", service.Metric("lintel_kafka_errors_total"))
	return service
}

func TestSignInsThatExpireCauseNoRebalance(t *testing.T) {
	p := newPipeline(t)
	addUser(t, p, "brief", kadm.ScramSha512)
	p.Set(append(login("scram-sha-512", "brief"), "BROKERS="+clearSASLAddr, "TLS_CA_FILE=")...)
	outlive(t, p)
	p.Verify()
}

func TestTokensAreRenewedAndTheIssuerMayBeDown(t *testing.T) {
	p := newPipeline(t)
	issuer := newIssuer(t, shortLife)
	p.Set(issuer.settings...)
	service := outlive(t, p)

	issuer.down.Store(true)
	service.AwaitLog("cannot get a token")
	p.Send(100)
	issuer.down.Store(false)
	service.AwaitReady()
	p.Verify()
	keepsSecrets(t, "the log", service.Log())
}

func TestATokenFileIsReadAgain(t *testing.T) {
	p := newPipeline(t)
	file := filepath.Join(t.TempDir(), "token")
	write := func(life time.Duration) { // by renaming, since a process that starts on an empty file exits
		rig.Must(t, os.WriteFile(file+".new", []byte(newToken("kafka", life)+"\n"), 0o600))
		rig.Must(t, os.Rename(file+".new", file))
	}
	p.Set(append(withTokens(), "OAUTH_TOKEN_FILE="+file)...)
	p.Send(400)
	write(shortLife)
	service := p.Start()
	service.Await("it is ready", func() bool {
		write(shortLife)
		return service.Ready()
	})
	service.AwaitLog("refused the token")
	write(time.Hour)
	p.Send(100)
	p.Verify()
	keepsSecrets(t, "the log", service.Log())
}

func TestOAuthRefusalNamesTheCause(t *testing.T) {
	t.Parallel()
	for setting, cause := range map[string][]string{
		"OAUTH_CLIENT_SECRET=" + password + "!": {"invalid_client", "LINTEL_OAUTH_CLIENT_ID"},
		"OAUTH_AUDIENCE=other":                  {"refused the token", "invalid_token"},
		"OAUTH_CA_FILE=":                        {"not trusted", "LINTEL_OAUTH_CA_FILE"},
		"BROKERS=" + saslAddr:                   {"does not offer", "SCRAM-SHA-512"},
	} {
		name, _, _ := strings.Cut(setting, "=")
		t.Run(name, func(t *testing.T) {
			p := newPipeline(t)
			p.Set(append(newIssuer(t, time.Hour).settings, setting)...)
			for _, process := range []*rig.Process{p.Start(), p.Command("check")} {
				process.Fails(cause...)
				keepsSecrets(t, "the message", process.Output()+process.Log())
			}
		})
	}
}
