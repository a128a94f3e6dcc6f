package consumer

import (
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/metric"
	"lintel/internal/producer"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/rekey"
)

// How many samples go to the table at once.
const (
	sharedChunk = 4096 // enough to share between cores
	ownChunk    = 256  // too few for that, so that all stays in one core's cache
)

// applying counts the pipelines at work. Once there is one for each core, sharing only costs.
var applying atomic.Int32

func (p *pipeline) chunk() int {
	if int(applying.Load()) >= p.config.Workers {
		return ownChunk
	}
	return sharedChunk
}

// pipeline takes a partition's records through the decoder and the table into the outbox.
type pipeline struct {
	*task
	partition              int
	decoder                *decode.Decoder
	predictions, anomalies *producer.Topic

	doubtedAt time.Time // when a doubtful counter was last logged

	samples []metric.Sample
	origins []detect.Origin
	records []*batch.Record // that each sample came in
}

func newPipeline(t *task, partition int) (*pipeline, error) {
	decoder, err := decode.New(t.config.Format)
	return &pipeline{
		task:        t,
		partition:   partition,
		decoder:     decoder,
		predictions: t.outbox.Topic(t.layout.Predictions.Destination),
		anomalies:   t.outbox.Topic(t.layout.Anomalies.Destination),
	}, err
}

// apply models the records. Unless live, it emits and counts nothing, as that was done the first time.
func (p *pipeline) apply(table *detect.Table, records []batch.Record, live bool) {
	applying.Add(1)
	defer applying.Add(-1)
	p.letters.forget()
	for i := range records {
		r := &records[i]
		if err := p.decode(r); err != nil && live {
			p.applyChunk(table, live) // keeps the dead letters in the order of the input
			p.letters.undecodable(p.topic.Name, sourceOf(p.partition, r), err)
		}
		if len(p.samples) >= p.chunk() {
			p.applyChunk(table, live)
		}
	}
	p.applyChunk(table, live)
	if live && len(records) > 0 && records[0].Key == nil && !p.config.Rekey && len(p.owned()) < p.topic.Partitions {
		p.warnScattered(1, "records have no key, and other processes own other partitions")
	}
}

func (p *pipeline) decode(r *batch.Record) (err error) {
	origin := detect.Origin{Offset: r.Offset, Time: recordTime(r)}
	switch {
	case r.Err != nil:
		return r.Err
	case p.config.Rekey:
		sample, from, err := rekey.ReadRecord(r.Key, r.Value)
		if err != nil {
			return err
		}
		p.samples, origin.Time = append(p.samples, sample), from.Time
	default:
		p.samples, err = p.decoder.Append(p.samples, r.Key, r.Value, origin.Time)
	}
	for len(p.origins) < len(p.samples) {
		p.origins, p.records = append(p.origins, origin), append(p.records, r)
	}
	return err
}

func (p *pipeline) applyChunk(table *detect.Table, live bool) {
	if live {
		p.count(table.Apply(p.samples, p.origins, p))
	} else {
		table.Apply(p.samples, p.origins, nil)
	}
	p.samples, p.origins, p.records = p.samples[:0], p.origins[:0], p.records[:0]
	p.decoder.Reset()
}

func (p *pipeline) count(counts detect.Counts) {
	p.metrics.count(counts)
	if counts.Scattered > 0 && !p.config.Rekey {
		p.warnScattered(counts.Scattered, fmt.Sprintf("series %s is on more than one partition", counts.ScatteredExample))
	}
	if counts.DoubtfulCounter != "" && time.Since(p.doubtedAt) > time.Minute {
		p.log.Warn().Msg(detect.DoubtfulCounterAdvice(counts.DoubtfulCounter))
		p.doubtedAt = time.Now()
	}
	if counts.Points[detect.OverLimit] > 0 {
		p.warnedFull.Do(func() {
			p.log.Warn().Int("limit", p.config.MaxSeries).Msg("LINTEL_MAX_SERIES is reached: a new series now gets in only in place of a one-off or stopped one")
		})
	}
}

func (p *pipeline) warnScattered(series int, evidence string) {
	p.metrics.scattered.Add(float64(series))
	p.warnedScattered.Do(func() {
		p.log.Warn().Msgf("the input looks scattered: %s, so each model sees only part of its series. Key records by series, or set LINTEL_REKEY=true", evidence)
	})
}

// Prediction implements detect.Output.
func (p *pipeline) Prediction(series, message []byte) { p.predictions.Add(series, message) }

// Anomaly implements detect.Output.
func (p *pipeline) Anomaly(series, message []byte, eventType string) {
	p.anomalies.Add(series, message)
	p.metrics.events.WithLabelValues(eventType).Inc()
}

// Skipped implements detect.Output.
func (p *pipeline) Skipped(index int, why detect.Outcome) {
	if why != detect.Late && why != detect.OverLimit {
		return
	}
	sample, r := p.samples[index], p.records[index]
	if !p.letters.first(why, r.Offset) {
		return
	}
	from := sourceOf(p.partition, r)
	if p.config.Rekey {
		_, from, _ = rekey.ReadRecord(r.Key, r.Value) // it was read once already
		if from.Value == nil {
			from.Key, from.Value = sample.Series, decode.AppendNative(nil, sample)
		}
	}
	p.letters.add(p.layout.Input.Name, from, why.String(), why.Explain(sample))
}

func sourceOf(partition int, r *batch.Record) rekey.Source {
	return rekey.Source{Partition: partition, Offset: r.Offset, Time: recordTime(r), Key: r.Key, Value: r.Value}
}

// recordTime is in nanoseconds, and 0 if the record has none that fits.
func recordTime(r *batch.Record) int64 {
	const latest = math.MaxInt64 / int64(time.Millisecond)
	if r.Time < 0 || r.Time > latest {
		return 0
	}
	return r.Time * int64(time.Millisecond)
}
