package consumer

import (
	"errors"
	"strconv"
	"time"

	"github.com/rs/zerolog"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/message"
	"lintel/internal/producer"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/rekey"
)

// deadLetters writes records that could not be used to the outbox.
type deadLetters struct {
	topic   *producer.Topic
	metrics *metrics
	log     zerolog.Logger
	logged  time.Time
	latest  map[detect.Outcome]int64 // the offset of the last letter for each reason
}

// first reports whether a record has had no letter for this reason yet.
// A message of a thousand late samples is one letter, not a thousand.
func (d *deadLetters) first(why detect.Outcome, offset int64) bool {
	if latest, any := d.latest[why]; any && latest == offset {
		return false
	}
	if d.latest == nil {
		d.latest = map[detect.Outcome]int64{}
	}
	d.latest[why] = offset
	return true
}

// forget must come between fetches, since a record is read again if its transaction is lost.
func (d *deadLetters) forget() { clear(d.latest) }

func (d *deadLetters) undecodable(topic string, from rekey.Source, err error) {
	reason, detail := decode.ReasonUndecodable, err.Error()
	if refused := (*decode.Error)(nil); errors.As(err, &refused) {
		reason, detail = refused.Reason, refused.Detail
	}
	d.add(topic, from, reason, detail)
}

func (d *deadLetters) add(topic string, from rekey.Source, reason, detail string) {
	headers := []batch.Header{
		{Name: message.HeaderReason, Value: reason},
		{Name: message.HeaderDetail, Value: detail},
		{Name: message.HeaderTopic, Value: topic},
		{Name: message.HeaderPartition, Value: strconv.Itoa(from.Partition)},
		{Name: message.HeaderOffset, Value: strconv.FormatInt(from.Offset, 10)},
	}
	// A letter that the topic refused would stop the partition for good, so it is cut to fit.
	key, value := from.Key, from.Value
	truncated := append(headers, batch.Header{Name: message.HeaderTruncated, Value: strconv.Itoa(len(key) + len(value))})
	if room := max(d.topic.MaxBytes-batch.Overhead-producer.HeaderBytes(truncated), 0); len(key)+len(value) > room {
		key = key[:min(len(key), room/2)]
		value = value[:min(len(value), room-len(key))]
		headers = truncated
	}
	partition := from.Partition % d.topic.Partitions
	if key != nil {
		partition = producer.PartitionOf(key, d.topic.Partitions)
	}
	d.topic.AddTo(partition, key, value, headers...)

	d.metrics.deadLetters.WithLabelValues(reason).Inc()
	if time.Since(d.logged) > time.Minute {
		d.log.Warn().Str("reason", reason).Str("detail", detail).Int64("offset", from.Offset).Msg("a record was dead-lettered; `processor tail dead-letter` shows them all")
		d.logged = time.Now()
	}
}
