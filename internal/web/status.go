package web

import (
	"context"
	"strings"
	"time"

	"lintel/internal/consumer"
)

type status struct {
	Ready           bool              `json:"ready"`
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
}

type taskStatus struct {
	Topic string         `json:"topic"`
	Phase consumer.Phase `json:"phase"`
	Lag   int64          `json:"lag"`
	Error string         `json:"error,omitempty"`
}

type partitionStatus struct {
	Partition int `json:"partition"`
	taskStatus
	Restored      float64  `json:"restored"`
	Offset        int64    `json:"offset"`
	Series        int      `json:"series"`
	CheckpointAge *float64 `json:"checkpoint_age_seconds,omitempty"`
}

func (a *api) status(_ context.Context, q *query) (any, error) {
	if err := q.done(); err != nil {
		return nil, err
	}
	s := status{
		Ready: true, Group: a.Group, InputTopic: strings.Join(a.Topics.Inputs, ","), Model: a.Model, Alerts: a.Alerts,
		Series: a.Engine.Series(), GroupPartitions: a.Member.Partitions(), Partitions: []partitionStatus{},
	}
	if err := a.Member.Ready(); err != nil {
		s.Ready, s.Reason = false, err.Error()
	}
	for _, t := range a.Member.Statuses() {
		task := taskStatus{t.Topic, t.Phase, t.Lag, t.Error}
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
	return s, nil
}

// partitions counts those that this process owns, those of them that are live, and the group's.
func (a *api) partitions() (owned, live, all int) {
	for _, t := range a.Member.Statuses() {
		if t.Partition >= 0 {
			if owned++; t.Phase == consumer.Live {
				live++
			}
		}
	}
	return owned, live, a.Member.Partitions()
}
