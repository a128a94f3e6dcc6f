package test

import (
	"maps"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestCheckRefusesWhatRunWould(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	p.Set("PARTITIONS=2")
	service := p.Start()
	p.AwaitFirstCheckpoint()
	service.Stop()
	for setting, cause := range map[string]string{
		"INPUT_TOPIC=" + p.Input + "2": "holds the state of input topic",
		"SESSION_TIMEOUT=200ms":        "group.min.session.timeout.ms",
	} {
		rig.Launch(t, p.Binary, append(p.Settings, setting), "check").Fails(cause)
		p.Start(setting).Fails(cause)
	}
}

func TestCheckLeavesARunningServiceAlone(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	p.Series = 2
	p.Set("SESSION_TIMEOUT=1m")
	service := p.Start()
	service.AwaitPartitions(2)
	p.AwaitFirstCheckpoint()
	proxyFor(t, p).Judge(func(r kmsg.Request) kafkatest.Verdict {
		switch r := r.(type) {
		case *kmsg.InitProducerIDRequest:
			if *r.TransactionalID != p.Group+"-check" {
				t.Errorf("check took the transactional id %s", *r.TransactionalID)
			}
		case *kmsg.ProduceRequest, *kmsg.SyncGroupRequest, *kmsg.AddOffsetsToTxnRequest, *kmsg.OffsetCommitRequest:
			t.Errorf("check sent a %T", r)
		}
		return kafkatest.Pass
	})
	p.Set("HTTP_ADDR=" + service.HTTPAddr)
	rig.Mentions(t, p.Command("check").Succeeds(), "is in use", "ok  group")
	p.Send(100)
	p.CatchUp()
	if joins := strings.Count(service.Log(), "joined the group"); joins != 1 || p.Members() != 1 {
		t.Errorf("the service joined %d times, and the group has %d members", joins, p.Members())
	}
	p.Verify()
}

// proxyFor has the pipeline's later processes go through a new proxy.
func proxyFor(t *testing.T, p *rig.Pipeline) *kafkatest.Proxy {
	proxy, err := p.Cluster.NewProxy()
	rig.Must(t, err)
	t.Cleanup(proxy.Close)
	p.Set("BROKERS=" + strings.Join(proxy.Addrs, ","))
	return proxy
}

func TestVersionsAreNegotiated(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	p.Series = 2
	proxy := proxyFor(t, p)
	older := map[kmsg.Key]int16{kmsg.Metadata: 8, kmsg.JoinGroup: 3, kmsg.CreateTopics: 4, kmsg.InitProducerID: 1}
	proxy.Offer(older)
	p.Command("check").Succeeds()
	p.Send(100)
	service := p.Start()
	p.Verify()
	service.Stop()

	lacking := map[kmsg.Key]int16{kmsg.TxnOffsetCommit: 2, kmsg.EndTxn: -1}
	maps.Copy(lacking, older)
	proxy.Offer(lacking)
	for _, process := range []*rig.Process{p.Start(), p.Command("check")} {
		process.Fails("TxnOffsetCommit in versions 0 to 2, but Lintel needs version 3", "does not offer the request EndTxn")
	}
	proxy.Offer(map[kmsg.Key]int16{kmsg.Metadata: 6})
	check := p.Command("check")
	if check.Fails("Metadata", "7 to 10"); strings.Contains(check.Log(), "TLS") {
		t.Errorf("it blames TLS: %s", check.Log())
	}
}
