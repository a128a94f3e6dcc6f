package consumer

import (
	"context"

	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
	"lintel/internal/stage"
)

// Follower is for a subscriber of the incidents topic that must run in one member at a time, and
// go on where the last one stopped. It runs beside the incident stage, for as long as that is live.
type Follower struct {
	Topic topics.Topic
	Stage stage.Stage // only its methods that are safe for concurrent use may be called

	kafka   *link
	claimed bool
}

// Positions returns the offset in each partition that was last remembered, or -1. It outlasts failures of Kafka.
func (f *Follower) Positions(ctx context.Context) ([]int64, error) {
	commits, err := f.kafka.claim(ctx)
	for i := range commits {
		if commits[i].author == usInAnEarlierTopic {
			commits[i].offset = -1
		}
	}
	f.claimed = err == nil
	return offsetsOf(commits), err
}

// Remember stores the offset to go on from in each partition. It outlasts failures of Kafka.
func (f *Follower) Remember(ctx context.Context, offsets []int64) error {
	return f.kafka.retry(ctx, func() error {
		if !f.claimed {
			if _, err := f.Positions(ctx); err != nil {
				return err
			}
		}
		err := f.kafka.commit(ctx, new(producer.Outbox), offsets)
		f.claimed = err == nil
		return err
	})
}
