package consumer

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"

	"lintel/internal/kafka/batch"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/stage"
)

// startPatience is how long a start waits for a cluster that answers but is not yet in order.
const startPatience = 30 * time.Second

// Options are a consumer's settings and stages.
type Options struct {
	Group       string
	Topics      topics.Spec
	RekeyTopic  string // named even while the rekey stage is off, since it must then be empty
	FromLatest  bool   // a new group starts at the end of its input
	Compression batch.Compression

	CommitInterval, SessionTimeout time.Duration
	Checkpoints                    Pace

	Rekey, Detect, Incident Factory
	Counters                []*stage.Counter // all that the stages count
	LetterReasons           []string
	// Follow, if set, is called when the incident stage goes live in this process. It must return soon after ctx ends.
	Follow func(ctx context.Context, f *Follower)
}

// Factory makes the stages of one kind.
type Factory struct {
	// Settings is whatever decides the stage's results, in any form that New understands.
	Settings []byte
	// New makes an empty stage. Its settings are those above, or an earlier run's.
	New func(l *topics.Layout, partition int, settings []byte) (stage.Stage, error)
}

// Consumer runs the processing of one process.
type Consumer struct {
	options Options
	cluster *client.Cluster
	log     zerolog.Logger
	metrics *metrics
	notes   *notebook
	fencing *semaphore.Weighted
	session atomic.Pointer[session]

	directory *directory
}

// New returns a consumer that is not yet running.
func New(o Options, c *client.Cluster, log zerolog.Logger) *Consumer {
	return &Consumer{options: o, cluster: c, log: log, metrics: newMetrics(o.Counters, o.LetterReasons), notes: newNotebook(), fencing: semaphore.NewWeighted(mostAtOnce), directory: newDirectory()}
}

// Run works until ctx ends, then saves the state and leaves the group. It outlasts every
// Kafka failure but those that need a person. When the topics change it starts over with the new ones.
func (c *Consumer) Run(ctx context.Context) error {
	var layout *topics.Layout
	for {
		s, err := c.prepare(ctx, layout)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		layout = s.layout
		c.session.Store(s)
		stop := s.common.start()
		err = s.run(ctx)
		stop()
		c.session.Store(nil)
		if !errors.Is(err, topics.ErrChanged) {
			return err
		}
		c.log.Warn().Msgf("%v; starting over", err)
	}
}

func (c *Consumer) prepare(ctx context.Context, before *topics.Layout) (*session, error) {
	deadline := time.Now().Add(startPatience)
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		s, err := c.newSession(ctx, before)
		if err == nil || ctx.Err() != nil || client.Fatal(err) || (before == nil && time.Now().After(deadline)) {
			return s, err
		}
		if pause == longestPause {
			c.log.Warn().Err(err).Msg("waiting for the topics")
		}
		if err := client.Sleep(ctx, pause); err != nil {
			return nil, err
		}
	}
}

func (c *Consumer) newSession(ctx context.Context, before *topics.Layout) (*session, error) {
	layout, notes, err := topics.Ensure(ctx, c.cluster, c.options.Topics, before)
	for _, note := range notes {
		c.log.Info().Msg(note)
	}
	if err != nil {
		return nil, err
	}
	if note := (stage.Note{Kind: "no incidents", Once: true}); layout.NoIncidents != nil && c.notes.due(note) {
		c.log.Warn().Msg(layout.NoIncidents.Error())
	}
	if note := (stage.Note{Kind: "no requests", Once: true}); layout.NoRequests != nil && c.notes.due(note) {
		c.log.Warn().Msg(layout.NoRequests.Error())
	}
	fresh, err := preflight(ctx, &c.options, c.cluster, layout)
	if err != nil {
		return nil, err
	}
	fromLatest := c.options.FromLatest && before == nil && fresh
	s := &session{group: c.options.Group, timeout: c.options.SessionTimeout, cluster: c.cluster, layout: layout, log: c.log, tasks: map[int]*task{}}
	s.common, s.directory = c.newShared(s), c.directory
	s.newRunner = func(id int) *runner { return c.newRunner(s, newJob(id, &c.options, layout, fromLatest)) }
	return s, nil
}

func (c *Consumer) newRunner(s *session, j job) *runner {
	log := c.log.With().Str("stage", j.stage).Logger()
	if j.id >= 0 {
		log = c.log.With().Int("partition", j.id).Logger()
	}
	reads := j.inputs[0].topic.Name
	if j.id == rekeyTask {
		reads = s.layout.InputNames()
	}
	kafka := c.newLink(s, Status{Stage: j.stage, Topic: reads, Partition: j.id}, log)
	var beside func(context.Context, stage.Stage)
	if j.id == incidentTask && c.options.Follow != nil {
		beside = func(ctx context.Context, live stage.Stage) {
			kafka := c.newLink(s, Status{}, log)
			c.options.Follow(ctx, &Follower{Topic: s.layout.Incidents, Stage: live, kafka: kafka, producer: kafka.newProducer(c.options.Group + "-notify")})
		}
	}
	in := &inputs{kafka: kafka, metrics: c.metrics, log: log}
	if j.stage == DetectStage { // the others exist once, and must not wait behind a backlog
		in.turn = &turn{free: s.common.permits}
	}
	return &runner{
		job:     j,
		others:  s.shared,
		beside:  beside,
		shared:  s.common,
		kafka:   kafka,
		inputs:  in,
		output:  newOutput(s.layout, c.options.Group, c.metrics, c.notes, log),
		status:  kafka.status,
		metrics: c.metrics,
		log:     log,
		pacer:   pacer{Pace: c.options.Checkpoints},
	}
}

func (c *Consumer) newLink(s *session, status Status, log zerolog.Logger) *link {
	return &link{cluster: c.cluster, layout: s.layout, member: &s.member, compression: c.options.Compression, fencing: c.fencing, status: newBoard(status), metrics: c.metrics, log: log}
}

func upTo(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}
