package client

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestNoRequestMeetsAConnectionThatIsSpent(t *testing.T) {
	broker, err := kfake.NewCluster(kfake.NumBrokers(1))
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	var signIns atomic.Int32
	broker.Control(func(r kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		if response, ok := r.ResponseKind().(*kmsg.SASLAuthenticateResponse); ok {
			signIns.Add(1)
			response.SessionLifetimeMillis = time.Hour.Milliseconds()
			return response, nil, true
		}
		return r.ResponseKind(), nil, r.Key() == int16(kmsg.SASLHandshake)
	})
	pool := &transport{address: broker.ListenAddrs()[0], security: Security{SASL: plain.Mechanism{}}}
	defer pool.closeIdle()
	expect := func(want int32) *connection {
		t.Helper()
		c, err := pool.take(t.Context())
		if err != nil || c.askVersions() != nil || signIns.Load() != want || c.offered[protocol.Fetch].newest == 0 {
			t.Fatalf("%d connections, want %d that work: %v", signIns.Load(), want, err)
		}
		pool.put(c)
		return c
	}
	c := expect(1)
	if left := time.Until(c.retireAt); left > 30*time.Minute || left < 20*time.Minute {
		t.Errorf("a sign-in for an hour is used for %v", left)
	}
	c.usedAt = c.usedAt.Add(-pingAfter)
	expect(1).retireAt = time.Now()
	c = expect(2)
	c.usedAt = c.usedAt.Add(-pingAfter)
	c.close()
	expect(3)
}
