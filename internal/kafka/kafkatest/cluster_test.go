package kafkatest

import (
	"slices"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The other tests trust the reader to show what is committed and the proxy to
// see a client's requests.
func TestCommittedRecordsThroughProxy(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cluster, err := Start(3)
	must(err)
	defer cluster.Close()
	must(cluster.CreateTopic("words", 1, nil))
	proxy, err := cluster.NewProxy()
	must(err)
	defer proxy.Close()
	var produced atomic.Int32
	proxy.Judge(func(r kmsg.Request) Verdict {
		if _, ok := r.(*kmsg.ProduceRequest); ok && produced.Add(1) == 1 {
			return LoseResponse
		}
		return Pass
	})

	client, err := cluster.Client(kgo.SeedBrokers(proxy.Addrs...), kgo.TransactionalID("writer"), kgo.DefaultProduceTopic("words"))
	must(err)
	defer client.Close()
	for _, word := range []string{"one", "aborted", "two", "aborted"} {
		must(client.BeginTransaction())
		must(client.ProduceSync(t.Context(), kgo.StringRecord(word)).FirstErr())
		must(client.EndTransaction(t.Context(), word != "aborted"))
	}

	records, err := cluster.Records("words")
	must(err)
	var words []string
	for _, r := range records {
		words = append(words, string(r.Value))
	}
	if want := []string{"one", "two"}; !slices.Equal(words, want) {
		t.Errorf("read %q, want %q", words, want)
	}
	if n := produced.Load(); n < 5 {
		t.Errorf("the proxy saw %d produce requests, want four and a retry", n)
	}
}
