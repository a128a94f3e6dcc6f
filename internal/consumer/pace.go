package consumer

import (
	"context"
	"math"
	"strconv"
	"time"
)

// Pace is how often checkpoints are written. Between its two ends, one is due as soon as the input since
// the last has grown as large as that was. So checkpoints cost no more than the input, even for slow series.
type Pace struct{ Least, Most time.Duration }

// pacer follows one task's checkpoints.
type pacer struct {
	Pace
	savedAt     time.Time
	saved, read int64 // the bytes of the last checkpoint, and of the input since it began

	kept    retention
	askedAt time.Time
}

// retention is how much of the input a replay can count on. The zero value is nothing.
type retention struct {
	age   time.Duration
	bytes int64
}

// retentionShare keeps the replay well inside what the topic keeps, so that there is time to come back after a crash.
const retentionShare = 4

// due reports whether to begin a checkpoint. It calls ask only if that decides it, and seldom.
func (p *pacer) due(now time.Time, ask func() retention) bool {
	age := now.Sub(p.savedAt)
	if age < p.Least || age >= p.Most || p.read >= p.saved || p.read == 0 {
		return age >= p.Least // without input, a checkpoint holds next to nothing
	}
	if now.Sub(p.askedAt) >= p.Least {
		p.kept, p.askedAt = ask(), now
	}
	return age >= p.kept.age/retentionShare || p.read >= p.kept.bytes/retentionShare
}

// retention counts on nothing if the topic is compacted, or if its settings are not ours to see.
func (l *link) retention(ctx context.Context, s source) retention {
	configs, err := l.cluster.Configs(ctx, s.topic.Name, "cleanup.policy", "retention.ms", "retention.bytes")
	if err != nil || configs["cleanup.policy"] != "delete" {
		return retention{}
	}
	limit := func(name string, none int64) int64 {
		n, _ := strconv.ParseInt(configs[name], 10, 64) // what cannot be read is 0
		if n < 0 {
			return none
		}
		return min(n, none)
	}
	return retention{time.Duration(limit("retention.ms", math.MaxInt64/int64(time.Millisecond))) * time.Millisecond, limit("retention.bytes", math.MaxInt64)}
}
