package consumer

import (
	"encoding/hex"
	"fmt"
	"strings"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
)

// A task that models a partition is known by that partition's number, and the others by these.
const (
	rekeyTask    = -1
	incidentTask = -2
)

// The names of the stages.
const (
	RekeyStage    = "rekey"
	DetectStage   = "detect"
	IncidentStage = "incident"
)

// job is where a task's stage sits among the topics.
type job struct {
	id              int
	stage           string
	factory         Factory
	transactionalID string
	inputs          []source
	fromLatest      bool // inputs with no history start at their end

	owner     checkpoint.Owner
	partition int  // of the checkpoint topic
	stateless bool // its checkpoint is only a copy of its offsets, for when the group's have expired
}

func newJob(id int, o *Options, l *topics.Layout, fromLatest bool) job {
	switch id {
	case rekeyTask:
		return job{
			id: id, stage: RekeyStage, factory: o.Rekey, transactionalID: o.Group + "-rekey",
			inputs: allOf(l.Inputs...), fromLatest: fromLatest, owner: checkpoint.Rekey, stateless: true,
		}
	case incidentTask:
		return job{
			id: id, stage: IncidentStage, factory: o.Incident, transactionalID: o.Group + "-incident",
			inputs: []source{{l.Episodes, 0}}, owner: checkpoint.Incident,
		}
	}
	return job{
		id: id, stage: DetectStage, factory: o.Detect, transactionalID: fmt.Sprintf("%s-%d", o.Group, id),
		inputs: []source{{l.Source(), id}}, fromLatest: fromLatest && l.Rekeyed.Name == "", owner: checkpoint.Detect, partition: id,
	}
}

// source is a partition that a task reads.
type source struct {
	topic     topics.Topic
	partition int
}

func allOf(list ...topics.Topic) (sources []source) {
	for _, topic := range list {
		for partition := range topic.Partitions {
			sources = append(sources, source{topic, partition})
		}
	}
	return sources
}

const signaturePrefix = "lintel:"

// signature goes with each committed offset. It tells our commits from an operator's,
// and this topic's from those of an earlier one of the same name.
func (s source) signature() string { return signaturePrefix + hex.EncodeToString(s.topic.ID[:]) }

// commit is a group's offset in a source, and who put it there.
type commit struct {
	offset int64 // -1 if there is none
	author author
}

type author uint8

const (
	nobody author = iota
	us
	anOperator
	usInAnEarlierTopic
)

func (s source) attribute(c client.Commit) commit {
	text, signed := strings.CutPrefix(c.Metadata, signaturePrefix)
	id, err := hex.DecodeString(text)
	switch {
	case !signed || err != nil || len(id) != len(s.topic.ID):
		return commit{c.Offset, anOperator}
	case s.topic.ID.Differs(client.TopicID(id)):
		return commit{c.Offset, usInAnEarlierTopic}
	}
	return commit{c.Offset, us}
}
