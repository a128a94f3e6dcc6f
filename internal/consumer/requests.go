package consumer

import (
	"bytes"
	"context"
	"encoding/json"
	"strconv"
	"sync"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/client"
	"lintel/internal/stage"
	"lintel/internal/stage/request"
)

// mostWaitingRequests bounds a partition's inbox. It is above what one command has in flight.
const mostWaitingRequests = 2048

// inboxes follows the requests topic from its end, and keeps the requests for the partitions that are live
// in this process. Any other is dropped: a command repeats what is not answered.
type inboxes struct {
	cluster *client.Cluster
	topic   string // empty if requests are off
	notes   *notebook
	log     zerolog.Logger

	mu      sync.Mutex
	waiting map[int][]stage.Record // has a key for each live partition
}

func (b *inboxes) run(ctx context.Context) {
	reader := b.cluster.Reader(b.topic, 0, latest)
	for b.topic != "" && ctx.Err() == nil {
		err := b.read(ctx, reader)
		if err == nil {
			continue
		}
		if client.Is(err, kafka.OffsetOutOfRange) {
			reader.Offset = latest
		}
		// Other failures are the cluster's, and the tasks report those.
		if client.Fatal(err) && b.notes.due(stage.Note{Kind: "requests"}) {
			b.log.Warn().Err(err).Msg("the requests of `backfill` and `reset` cannot be read")
		}
		_ = client.Sleep(ctx, longestPause) // the loop sees that ctx has ended
	}
}

func (b *inboxes) read(ctx context.Context, reader *client.Reader) error {
	if reader.Offset == latest {
		end, err := b.cluster.End(ctx, b.topic, 0)
		if err != nil {
			return err
		}
		reader.Offset = end
	}
	records, err := reader.Next(ctx)
	b.mu.Lock()
	defer b.mu.Unlock()
	for i := range records {
		partition, notRequest := strconv.Atoi(string(records[i].Key))
		if inbox, live := b.waiting[partition]; notRequest == nil && live && len(inbox) < mostWaitingRequests {
			b.waiting[partition] = append(inbox, stage.Record{Time: records[i].Nanoseconds(), Value: bytes.Clone(records[i].Value)})
		}
	}
	return err
}

// take empties a partition's inbox, and keeps it open until close.
func (b *inboxes) take(partition int) []stage.Record {
	b.mu.Lock()
	defer b.mu.Unlock()
	records := b.waiting[partition]
	b.waiting[partition] = nil
	return records
}

func (b *inboxes) close(partition int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.waiting, partition)
}

// answer carries out the requests that have come for the task, between two of its records.
func (r *runner) answer() error {
	answerer, ok := r.stage.(stage.Answerer)
	if !ok {
		return nil
	}
	records := r.shared.inboxes.take(r.job.id)
	if len(records) == 0 {
		return nil
	}
	for _, record := range records {
		var asked request.Request
		if json.Unmarshal(record.Value, &asked) != nil {
			r.output.note(stage.Note{Kind: "foreign request", Text: "a record is ignored: only Lintel may write to topic " + r.shared.inboxes.topic})
			continue
		}
		if asked.Describe {
			r.do(r.describe(asked.ID))
			continue
		}
		for work := range answerer.Answer(&asked, record.Time, r.inputs.all[0].next()) {
			for _, entry := range work.Entries {
				key, value := r.job.owner.Record(entry.Key, entry.Body)
				r.output.addState(r.job.partition, key, value)
			}
			if r.do(work); r.output.outbox.Size() < parcelBytes {
				continue
			}
			if err := r.hand(); err != nil {
				return err
			}
		}
	}
	defer r.shared.queue.hurry()
	return r.hand()
}

func (r *runner) describe(id string) *stage.Work {
	layout := r.kafka.layout
	service := &request.Service{Group: r.kafka.member.Load().Group, Rekeyed: layout.Rekeyed.Name, Format: checkpoint.Version}
	for _, input := range layout.Inputs {
		service.Inputs = append(service.Inputs, input.Name)
	}
	if settings := r.job.factory.Settings; len(settings) < r.output.routes[stage.Answers].room/2 {
		service.Settings = settings
	}
	answer := request.Answer{ID: id, Service: service}
	return &stage.Work{Outputs: []stage.Output{{To: stage.Answers, Value: answer.Encode()}}}
}
