package client

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/internal/kafka/batch"
)

// The responses are encoded by franz-go, which is generated from Kafka's own definitions.

func metadataBody(version int16) []byte {
	r := kmsg.MetadataResponse{Version: version, ControllerID: 2,
		Brokers: []kmsg.MetadataResponseBroker{{NodeID: 1, Host: "a", Port: 1}, {NodeID: 2, Host: "::1", Port: 2, Rack: new("r")}},
		Topics: []kmsg.MetadataResponseTopic{
			{Topic: new("here"), TopicID: [16]byte{7}, Partitions: []kmsg.MetadataResponseTopicPartition{
				{Partition: 1, Leader: -1, ErrorCode: 5}, {Partition: 0, Leader: 2, LeaderEpoch: 4, Replicas: []int32{1, 2}, ISR: []int32{2}},
			}},
			{Topic: new("gone"), ErrorCode: 3},
		}}
	r.Topics[0].UnknownTags.Set(9, []byte("later"))
	if !r.IsFlexible() {
		return r.AppendTo(nil)
	}
	return r.AppendTo([]byte{0})
}

func fetchBody() []byte {
	return (&kmsg.FetchResponse{Version: 11, Topics: []kmsg.FetchResponseTopic{{Topic: "t", Partitions: []kmsg.FetchResponseTopicPartition{{
		HighWatermark: 9, LastStableOffset: 8, RecordBatches: []byte("bytes"),
		AbortedTransactions: []kmsg.FetchResponseTopicPartitionAbortedTransaction{{ProducerID: 4, FirstOffset: 5}},
	}, {Partition: 7, ErrorCode: 6}}}}}).AppendTo(nil)
}

func produceBody(code int16) []byte {
	return (&kmsg.ProduceResponse{Version: 8, ThrottleMillis: 70, Topics: []kmsg.ProduceResponseTopic{{Topic: "t", Partitions: []kmsg.ProduceResponseTopicPartition{{
		Partition: 3, BaseOffset: 41, ErrorCode: code, ErrorMessage: new("why"),
		ErrorRecords: []kmsg.ProduceResponseTopicPartitionErrorRecord{{ErrorMessage: new("this one")}},
	}}}}}).AppendTo(nil)
}

func TestMetadataInEveryVersion(t *testing.T) {
	for version := needed[protocol.Metadata].oldest; version <= needed[protocol.Metadata].newest; version++ {
		asked := kmsg.MetadataRequest{Version: version}
		header := newRequest(nil, 0, 0)
		if asked.IsFlexible() {
			header = header.noTags()
		}
		err := asked.ReadFrom(metadataRequest(version, []string{"a", "b"}, true)[len(header):])
		if err != nil || len(asked.Topics) != 2 || *asked.Topics[1].Topic != "b" || asked.AllowAutoTopicCreation || asked.IncludeTopicAuthorizedOperations != (version >= 8) {
			t.Errorf("asked %+v, %v", asked, err)
		}
		m, err := parseMetadata(version, metadataBody(version))
		here := m.topics["here"]
		if err != nil || m.controller != "[::1]:2" || (here.ID == TopicID{7}) != (version >= 10) || !slices.Equal(here.leaders, []leader{{"[::1]:2", 4}, {"", 0}}) ||
			here.Missing() || !m.topics["gone"].Missing() {
			t.Errorf("version %d: got %+v, %v", version, m, err)
		}
	}
}

func TestParseFetch(t *testing.T) {
	answers, _, err := parseFetch(fetchBody())
	f := answers[partitionKey{"t", 0}]
	if err != nil || f.stableEnd != 8 || f.end != 9 || string(f.batches) != "bytes" || !slices.Equal(f.aborted, []batch.Aborted{{ProducerID: 4, FirstOffset: 5}}) {
		t.Errorf("got %+v, %v", f, err)
	}
	if refused := answers[partitionKey{"t", 7}]; refused.code != 6 || len(answers) != 2 {
		t.Errorf("got %+v of %d", refused, len(answers))
	}
	if answers, wait, err := parseFetch((&kmsg.FetchResponse{Version: 11, ThrottleMillis: 20}).AppendTo(nil)); err != nil || len(answers) > 0 || wait.Milliseconds() != 20 {
		t.Errorf("throttled: got %v, %v, %v", answers, wait, err)
	}
}

func TestOneFetchAsksForManyPartitions(t *testing.T) {
	asked := kmsg.FetchRequest{Version: 11}
	err := asked.ReadFrom(fetchRequest([]Position{{"b", 1, 10}, {"a", 2, 20}, {"b", 3, 30}}, 100, 0, 0)[len(newRequest(nil, 0, 0)):])
	var got []string
	for _, topic := range asked.Topics {
		for _, p := range topic.Partitions {
			got = append(got, fmt.Sprint(topic.Topic, p.Partition, p.FetchOffset, p.PartitionMaxBytes))
		}
	}
	if slices.Sort(got); err != nil || len(asked.Topics) != 2 || asked.MaxBytes != 300 || !slices.Equal(got, []string{"a2 20 100", "b1 10 100", "b3 30 100"}) {
		t.Errorf("asked for %q, %v", got, err)
	}
}

func TestParseProduce(t *testing.T) {
	if wait, err := parseProduce(produceBody(0), 1); err != nil || wait.Milliseconds() != 70 {
		t.Errorf("wait %v, %v", wait, err)
	}
	if _, err := parseProduce(produceBody(29), 1); !Fatal(err) || !strings.Contains(err.Error(), `topic "t" partition 3: not authorized`) {
		t.Errorf("refusal: got %v", err)
	}
	if _, err := parseProduce(produceBody(0), 2); err == nil {
		t.Error("a batch without an acknowledgement counted as written")
	}
}

func TestAnOutOfDateBrokerDoesNotWinBackItsPartitions(t *testing.T) {
	known := Topic{ID: TopicID{1}, leaders: []leader{{"new", 5}, {"old", 5}}}
	stale, recreated := Topic{ID: TopicID{1}, leaders: []leader{{"old", 4}, {"new", 6}}}, Topic{ID: TopicID{2}, leaders: []leader{{"old", 0}}}
	stale.keepNewerLeaders(known)
	recreated.keepNewerLeaders(known)
	if !slices.Equal(stale.leaders, []leader{{"new", 5}, {"new", 6}}) || recreated.leaders[0].address != "old" {
		t.Errorf("got %v and %v", stale.leaders, recreated.leaders)
	}
}

func TestCommitsAreAskedForOnceStable(t *testing.T) {
	asked := kmsg.OffsetFetchRequest{Version: 7}
	header := len(newRequest(nil, 0, 0).noTags())
	if err := asked.ReadFrom(commitsRequest("g", "t", []int{3, 4}, true)[header:]); err != nil ||
		!asked.RequireStable || asked.Group != "g" || asked.Topics[0].Topic != "t" || !slices.Equal(asked.Topics[0].Partitions, []int32{3, 4}) {
		t.Errorf("asked %+v, %v", asked, err)
	}
	answer := kmsg.OffsetFetchResponse{Version: 7, Topics: []kmsg.OffsetFetchResponseTopic{{Topic: "t", Partitions: []kmsg.OffsetFetchResponseTopicPartition{
		{Partition: 3, Offset: 9, Metadata: new("m")}, {Partition: 4, Offset: -1}, {Partition: 5, Offset: -1, ErrorCode: 88},
	}}}}
	if commits, code, err := parseCommits(answer.AppendTo([]byte{0})); err != nil || code != 88 || len(commits) != 1 || commits[3] != (Commit{9, "m"}) {
		t.Errorf("got %v, code %d, %v", commits, code, err)
	}
}

func TestNoErrorThatKafkaCallsRetriableIsFatal(t *testing.T) {
	for code := range int16(135) {
		if kerr.IsRetriable(kerr.ErrorForCode(code)) && Fatal(Refusal(code, "act")) {
			t.Errorf("%v is fatal", kerr.ErrorForCode(code))
		}
	}
	for _, fencing := range []kafka.Error{kafka.ProducerFenced, kafka.InvalidProducerEpoch, kafka.InvalidTransactionState, kafka.UnknownProducerId} {
		if Fatal(fencing) {
			t.Errorf("%v is fatal, but a rightful owner must recover from it", fencing)
		}
	}
	if Fatal(fmt.Errorf("read: %w", io.EOF)) {
		t.Error("a cut connection is fatal")
	}
}

func FuzzResponses(f *testing.F) {
	for _, body := range [][]byte{metadataBody(8), metadataBody(10), fetchBody(), produceBody(0)} {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, version := range []int16{8, 10} {
			if m, err := parseMetadata(version, body); err == nil && len(m.brokers)+len(m.topics) > len(body) {
				t.Error("more entries than bytes")
			}
		}
		_, _ = parseVersions(body)
		_, _ = parseAssignment(body)
		parseUserData(body)
		answers, _, _ := parseFetch(body)
		for _, fetch := range answers {
			if 16*len(fetch.aborted)+len(fetch.batches) > len(body) {
				t.Error("more content than bytes")
			}
		}
		_, _, _ = parseCommits(body)
		_, _ = parseProduce(body, 1)
	})
}
