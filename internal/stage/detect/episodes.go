package detect

import (
	"cmp"
	"math"
	"math/bits"
	"time"

	"github.com/cespare/xxhash/v2"

	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/episode"
)

// A partition tells its progress this often: soon after input, and seldom when it is idle.
const (
	busyHeartbeat = time.Second
	idleHeartbeat = 5 * time.Second
)

// heartbeat paces a partition's word to the incident stage.
type heartbeat struct {
	active          bool // there has been input since the last one
	sentAt, inputAt time.Time
}

func (t *Table) addProgress(work *stage.Work, tick stage.Tick) {
	h := &t.heartbeat
	if h.active {
		h.inputAt = tick.Now
	}
	period := idleHeartbeat
	if tick.Now.Sub(h.inputAt) < idleHeartbeat {
		period = busyHeartbeat
	}
	if !t.episodes || tick.Now.Sub(h.sentAt) < period {
		return
	}
	progress := episode.Progress{
		Partition: t.partition, Partitions: t.partitions, Clock: t.pointsClock.now, Checked: tick.Began.UnixNano(), CaughtUp: tick.CaughtUp[0], Active: h.active,
	}
	work.Outputs = append(work.Outputs, stage.Output{To: stage.Episodes, Value: progress.Append(nil)})
	h.active, h.sentAt = false, tick.Now
}

// ReportEpisodes makes the table write for the incident stage, as one of so many partitions.
func (t *Table) ReportEpisodes(partitions int) { t.episodes, t.partitions = true, partitions }

// End returns the table's last word to the incident stage, when there will be no more input.
func (t *Table) End() stage.Output {
	progress := episode.Progress{Partitions: 1, Clock: t.pointsClock.now, Final: true}
	return stage.Output{To: stage.Episodes, Value: progress.Append(nil)}
}

// reportEpisodes writes what a point has done to its series' episode. The series' last point was
// at before, and second says that this was its only one.
func (s *shard) reportEpisodes(j *job, sample *metric.Sample, before int64, second bool) {
	var step int64
	if before > 0 && sample.Time > before {
		step = sample.Time - before
	}
	if step > 0 && (second || censusDue(j.entry.key, sample.Time, step)) {
		lease := min(step, math.MaxInt64/censusLease) * censusLease
		s.report(j, episode.Report{Episode: series.Episode{Until: metric.After(sample.Time, lease)}, Census: true, At: sample.Time})
	}
	for _, e := range s.result.Episodes {
		s.report(j, episode.Report{
			Episode: e, Opens: e.Opened == s.result.Time && len(s.result.Events) > 0, At: sample.Time, Step: step, Value: s.result.Value,
		})
	}
}

// censusLease is how many steps a census report holds for: those of two rounds or more.
const censusLease = 2048

// censusDue picks one point in every 512 to 1,024 of a series, without any state. Time is cut
// into slots of 32 to 64 steps, and each series answers at the start of every 16th.
func censusDue(key string, t, step int64) bool {
	width := bits.Len64(uint64(step)) + 5
	slot := t >> width
	return slot != (t-step)>>width && (xxhash.Sum64String(key)-uint64(slot))%16 == 0
}

// reportAbsence opens the episode of a series that has stopped, or ends it. It is known by the time of the last point.
func (s *shard) reportAbsence(j *job, at int64, end series.End) {
	last := j.entry.lastTime()
	_, value := j.entry.Series.Last()
	lease := cmp.Or(j.entry.rule.Series.NewNormalAfter, series.DefaultNewNormalAfter)
	var step int64
	if end == series.Open {
		step = (at - last) / 2 // a rule waits for two points or more
	}
	s.report(j, episode.Report{
		Episode: series.Episode{Opened: last, Since: last, Expected: value, Score: 1, Until: metric.After(at, int64(lease)), End: end},
		Opens:   end == series.Open, Absent: true, At: at, Step: step, Value: value,
	})
}

func (s *shard) report(j *job, r episode.Report) {
	r.Series, r.Severity, r.Clock = j.entry.key, j.entry.rule.Severity, j.clock
	s.text = r.Append(s.text)
	s.add(j, Predicted, stage.Episodes)
}
