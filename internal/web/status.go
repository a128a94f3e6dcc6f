package web

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"lintel/internal/consumer"
)

type status struct {
	Ready           bool              `json:"ready"` // of this process alone, since health checks read it
	Reason          string            `json:"reason,omitempty"`
	Group           string            `json:"group"`
	InputTopic      string            `json:"input_topic"`
	Model           string            `json:"model"`
	Alerts          string            `json:"alerts"`
	Series          int               `json:"series"`
	GroupPartitions int               `json:"group_partitions"`
	Partitions      []partitionStatus `json:"partitions"`
	Rekey           *taskStatus       `json:"rekey,omitempty"`
	Incident        *taskStatus       `json:"incident,omitempty"`
	EmptyInputs     []string          `json:"empty_inputs,omitempty"`
	Members         []memberStatus    `json:"members"` // those that answered
	gaps
}

type memberStatus struct {
	consumer.Contact
	Ready  bool   `json:"ready"`
	Reason string `json:"reason,omitempty"`
	Series int    `json:"series"`
}

type taskStatus struct {
	Member string         `json:"member"`
	Topic  string         `json:"topic"`
	Phase  consumer.Phase `json:"phase"`
	Lag    int64          `json:"lag"`
	Error  string         `json:"error,omitempty"`
}

type partitionStatus struct {
	Partition int `json:"partition"`
	taskStatus
	Restored      float64  `json:"restored"`
	Offset        int64    `json:"offset"`
	Series        int      `json:"series"`
	CheckpointAge *float64 `json:"checkpoint_age_seconds,omitempty"`
}

func (a *api) status(ctx context.Context, q *query) (any, error) {
	group := q.wholeGroup()
	if err := q.done(); err != nil {
		return nil, err
	}
	s := a.ownStatus()
	if !group {
		return s, nil
	}
	replies := askPeers[status](ctx, a, "status", q)
	if s.Ready { // or else Kafka may be out of reach, and the answer should not wait for it
		s.EmptyInputs = a.emptyInputs(ctx)
	}
	for r := range replies {
		if r.err != nil {
			s.Missing = append(s.Missing, unheardOf(r.peer, r.err.Error()))
			continue
		}
		s.Series, s.GroupPartitions = s.Series+r.value.Series, max(s.GroupPartitions, r.value.GroupPartitions)
		s.Partitions, s.Members = append(s.Partitions, r.value.Partitions...), append(s.Members, r.value.Members...)
		s.Rekey, s.Incident = cmp.Or(s.Rekey, r.value.Rekey), cmp.Or(s.Incident, r.value.Incident)
	}

	// The order is fixed, so that every member gives the same answer.
	slices.SortFunc(s.Partitions, func(a, b partitionStatus) int { return cmp.Compare(a.Partition, b.Partition) })
	slices.SortFunc(s.Members, func(a, b memberStatus) int { return strings.Compare(a.ID, b.ID) })
	slices.SortFunc(s.Missing, func(a, b unheard) int { return strings.Compare(a.ID, b.ID) })
	s.Partial = len(s.Missing) > 0 || len(s.Partitions) < s.GroupPartitions || s.GroupPartitions == 0
	return s, nil
}

func (a *api) ownStatus() status {
	self := a.Member.Self()
	s := status{
		Ready: true, Group: a.Group, InputTopic: strings.Join(a.Topics.Inputs, ","), Model: a.Model, Alerts: a.Alerts,
		Series: a.Engine.Series(), GroupPartitions: a.Member.Partitions(), Partitions: []partitionStatus{},
	}
	if err := a.Member.Ready(); err != nil {
		s.Ready, s.Reason = false, err.Error()
	}
	s.Members = []memberStatus{{self, s.Ready, s.Reason, s.Series}}
	for _, t := range a.Member.Statuses() {
		task := taskStatus{self.ID, t.Topic, t.Phase, t.Lag, t.Error}
		if t.Stage == consumer.RekeyStage {
			s.Rekey = &task
			continue
		}
		if t.Stage == consumer.IncidentStage {
			s.Incident = &task
			continue
		}
		p := partitionStatus{Partition: t.Partition, taskStatus: task, Restored: t.Restored, Offset: t.Offset, Series: t.Series}
		if !t.CheckpointAt.IsZero() {
			p.CheckpointAge = new(time.Since(t.CheckpointAt).Round(time.Millisecond).Seconds())
		}
		s.Partitions = append(s.Partitions, p)
	}
	return s
}
