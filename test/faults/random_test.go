package faults

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

var (
	seed       = flag.Uint64("seed", 1, "seed of the random faults; 0 draws a new one")
	wantFaults = flag.Int("faults", 12, "least number of random faults")
	rekey      = flag.Bool("rekey", false, "send the random run's input without keys, through the rekey stage")
	wantPoints = flag.Int("points", 100_000, "least number of points to send during them")
)

// secondsPerFault is the usual pace, by which the points are spread over the run.
const secondsPerFault = 3

// TestRandomFaults runs rounds of overlapping faults under a steady input. A
// seed fixes the faults, their order and their timing; which request each one
// meets is up to the machine.
func TestRandomFaults(t *testing.T) {
	p := alone(t, 0)
	p.Partitions, p.Gappy = 6, true
	rig.Must(t, p.Cluster.CreateTopic(p.Input, p.Partitions, nil))
	rules := filepath.Join(t.TempDir(), "rules.yaml")
	rig.Must(t, os.WriteFile(rules, []byte("- match: {name: [cpu, requests_total]}\n  absent_after: 10m\n"), 0o600))
	p.Set("RULES=" + rules)
	t.Cleanup(func() { revive(t, p.Cluster) })
	if *seed == 0 {
		*seed = rand.Uint64()
	}
	t.Logf("seed %d", *seed)
	rig.Must(t, p.Cluster.CreateTopic(p.Checkpoints, p.Partitions, map[string]string{
		"cleanup.policy": "compact", "segment.ms": "5000", "min.cleanable.dirty.ratio": "0.1",
	}))
	p.Series = 120
	p.Set("PARTITIONS=3", "CHECKPOINT_INTERVAL=2s")
	p.Scattered = *rekey
	p.Set(fmt.Sprint("REKEY=", *rekey))
	s := &storm{t: t, p: p, random: rand.New(rand.NewPCG(*seed, 0))}
	s.members[0], s.members[1] = s.start(), s.start()
	p.Send(warm)
	p.CatchUp()

	began := time.Now()
	stop := p.Stream(*wantPoints/p.Series/(*wantFaults*secondsPerFault) + 10)
	tally, total := map[string]int{}, 0
	for total < *wantFaults || p.Taken().To*p.Series < *wantPoints {
		names := s.round()
		for _, name := range names {
			tally[name]++
		}
		total += len(names)
		t.Logf("%4.0f s, %3d faults, %7d points: %q", time.Since(began).Seconds(), total, p.Taken().To*p.Series, names)
	}
	stop()

	output := p.Verify()
	if !slices.ContainsFunc(p.Read(p.Anomalies), func(r *kgo.Record) bool { return bytes.Contains(r.Value, []byte(`"absent"`)) }) {
		t.Error("no series was missed")
	}
	t.Logf("seed %d: survived %d faults over %d points; %d predictions and %d events equal replay's, and %d incidents are whole\n%v",
		*seed, total, p.Taken().To*p.Series, output.Count("predictions"), output.Count("anomalies"), p.VerifyIncidents(), tally)
}

// storm is the state of a random run.
type storm struct {
	t       *testing.T
	p       *rig.Pipeline
	random  *rand.Rand
	members [3]*member // nil where no process runs
}

type member struct {
	*rig.Process
	proxy *kafkatest.Proxy
}

func (s *storm) start() *member {
	// Once it asks to join it is past its start-up checks, where a broken network rightly ends it.
	joining := newTrap(s.t, is(kmsg.JoinGroup))
	process, proxy := s.p.StartProxied(joining.judge)
	joining.await(process)
	joining.release()
	return &member{process, proxy}
}

// round harms each process and one broker with some chance, mends them after a
// while, and waits for the output to catch up. It returns the faults' names.
func (s *storm) round() (names []string) {
	var mends []func()
	for i := range s.members {
		s.sleep(500 * time.Millisecond)
		if name, mend := s.harmMember(i); name != "" {
			names, mends = append(names, name), append(mends, mend)
		}
	}
	brokerHarmed := s.random.IntN(4) == 0
	if brokerHarmed {
		names = append(names, s.harmBroker())
	}
	if s.random.IntN(5) == 0 {
		quota := []string{"producer_byte_rate", "consumer_byte_rate"}[s.random.IntN(2)]
		rig.Must(s.t, s.p.Cluster.SetQuota(quota, 32<<10))
		names, mends = append(names, "throttle "+quota), append(mends, func() { rig.Must(s.t, s.p.Cluster.SetQuota(quota, 0)) })
	}
	// Often less than the session timeout, often more.
	s.sleep(6 * time.Second)
	if brokerHarmed {
		revive(s.t, s.p.Cluster)
	}
	for _, mend := range mends {
		if mend != nil {
			mend()
		}
	}
	s.p.CatchUp()
	for _, m := range s.members {
		if m != nil && !m.Running() {
			s.t.Fatalf("a process exited by itself with code %d:\n%s", m.ExitCode(), m.Log())
		}
	}
	return names
}

func (s *storm) sleep(atMost time.Duration) {
	time.Sleep(time.Duration(s.random.Int64N(int64(atMost))))
}

// commitSteps are the requests that a member with a partition sends many times a second.
var commitSteps = []kmsg.Key{kmsg.Fetch, kmsg.AddPartitionsToTxn, kmsg.Produce, kmsg.AddOffsetsToTxn, kmsg.TxnOffsetCommit, kmsg.EndTxn}

func (s *storm) harmMember(i int) (name string, mend func()) {
	m := s.members[i]
	if m == nil {
		s.members[i] = s.start()
		return "join", nil
	}
	step := commitSteps[s.random.IntN(len(commitSteps))]
	replace := func() { s.members[i] = s.start() }
	switch s.random.IntN(10) {
	case 0, 1:
		m.Kill()
		return "kill -9", replace
	case 2:
		m.Stop()
		if i == 0 { // someone must be left to do the work
			return "leave", replace
		}
		s.members[i] = nil
		return "leave", nil
	case 3, 4:
		m.Pause()
		return "pause", m.Resume
	case 5:
		m.proxy.CutAll()
		return "cut connections", nil
	case 6:
		stall := newTrap(s.t, anything)
		m.proxy.Judge(stall.judge)
		return "stall network", stall.release
	case 7:
		var done atomic.Bool
		m.proxy.Judge(once(is(step), kafkatest.LoseResponse, &done))
		return fmt.Sprint("lose response to ", step.Name()), func() { m.Await("a response is lost", done.Load) }
	case 8:
		late := newTrap(s.t, is(step))
		m.proxy.Judge(late.judge)
		return fmt.Sprint("delay ", step.Name()), late.release
	}
	return "", nil
}

func (s *storm) harmBroker() string {
	broker := s.p.Cluster.Brokers[s.random.IntN(len(s.p.Cluster.Brokers))]
	switch s.random.IntN(3) {
	case 0:
		broker.Kill()
		return "kill broker"
	case 1:
		broker.Signal(syscall.SIGTERM)
		rig.Eventually(s.t, "the broker exits", func() bool { return !broker.Running() })
		return "restart broker"
	default:
		broker.Pause()
		return "pause broker"
	}
}
