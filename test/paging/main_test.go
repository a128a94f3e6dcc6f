// Package paging runs the processor with receivers of notifications: a webhook, and Debian's Alertmanager.
package paging

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestMain(m *testing.M) {
	rig.Main(m, func() (*kafkatest.Cluster, error) {
		if !kafkatest.Real() {
			return kafkatest.Start(1)
		}
		node := kafkatest.Nodes(1)[0]
		node.Properties["authorizer.class.name"] = "org.apache.kafka.metadata.authorizer.StandardAuthorizer"
		node.Properties["allow.everyone.if.no.acl.found"] = "true"
		return kafkatest.StartApache(node)
	})
}

// inbox is a server that keeps the JSON bodies that it takes.
type inbox[T any] struct {
	URL  string
	down atomic.Bool

	mu    sync.Mutex
	taken []T
}

func newInbox[T any](t *testing.T) *inbox[T] {
	in := new(inbox[T])
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text, err := io.ReadAll(r.Body)
		if err != nil || in.down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		var body T
		if err := json.Unmarshal(text, &body); err != nil {
			t.Errorf("%v in %s", err, text)
		}
		in.mu.Lock()
		defer in.mu.Unlock()
		in.taken = append(in.taken, body)
		fmt.Fprint(w, "ok") // as Slack does
	}))
	t.Cleanup(server.Close)
	in.URL = server.URL
	return in
}

func (in *inbox[T]) all() []T {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.taken
}

// await returns the nth body, from 1, once it has come.
func (in *inbox[T]) await(service *rig.Process, n int) T {
	service.Await(fmt.Sprintf("the receiver has %d messages", n), func() bool { return len(in.all()) >= n })
	return in.all()[n-1]
}

// startAlertmanager returns the URL of one that has this configuration.
func startAlertmanager(t *testing.T, config string) string {
	t.Helper()
	binary, dir, addr := rig.Tool(t, "prometheus-alertmanager"), t.TempDir(), kafkatest.FreeAddr()
	file := filepath.Join(dir, "alertmanager.yml")
	rig.Must(t, os.WriteFile(file, []byte(config), 0o600))
	log, err := os.Create(filepath.Join(dir, "log"))
	rig.Must(t, err)
	defer log.Close()
	cmd := exec.Command(binary, "--config.file="+file, "--storage.path="+dir, "--web.listen-address="+addr, "--cluster.listen-address=")
	cmd.Stderr = log
	child, err := kafkatest.StartChild(cmd)
	rig.Must(t, err)
	t.Cleanup(func() {
		if child.Kill(); t.Failed() {
			text, _ := os.ReadFile(log.Name())
			t.Logf("Alertmanager wrote:\n%s", text)
		}
	})
	rig.Eventually(t, "Alertmanager is ready", func() bool {
		if !child.Running() {
			t.Fatal("Alertmanager has exited")
		}
		response, err := http.Get("http://" + addr + "/-/ready")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	return "http://" + addr
}

// fleet is three zones of hosts with a point a minute. Its history ends a while ago, so that what follows is not in the future.
type fleet struct {
	*rig.Pipeline
	at     time.Time
	random *rand.Rand
}

const (
	hostsPerZone   = 10
	historyMinutes = 600
	roomMinutes    = 180
	// recoveryMinutes is well over the time for which an incident waits in case its trouble returns.
	recoveryMinutes = 120
)

func newFleet(t *testing.T) *fleet {
	t.Parallel()
	f := &fleet{rig.New(t, 2), time.Now().Add(-(historyMinutes + roomMinutes) * time.Minute), rand.New(rand.NewPCG(1, 2))}
	f.Set("EXTERNAL_URL=https://lintel.example/", "NOTIFY_MAX_AGE=4h")
	f.send(historyMinutes, "")
	return f
}

// send produces so many minutes, in which the hosts of one zone are slow, if one is named.
func (f *fleet) send(minutes int, failing string) {
	var records []*kgo.Record
	for range minutes {
		for host := range 3 * hostsPerZone {
			zone, value := string(rune('a'+host/hostsPerZone)), 100+3*f.random.NormFloat64()
			if zone == failing {
				value += 400
			}
			records = append(records, &kgo.Record{
				Topic: f.Input, Partition: int32(host % f.Partitions), Key: fmt.Append(nil, host),
				Value: fmt.Appendf(nil, `{"series":"latency_ms","labels":{"env":"prod","zone":%q,"host":"web-%d"},"ts":%d,"value":%.2f}`, zone, host, f.at.Unix(), value),
			})
		}
		f.at = f.at.Add(time.Minute)
	}
	f.Produce(records...)
}
