package consumer

import (
	"encoding/hex"
	"fmt"
	"strings"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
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

// commit signs an offset, and adds a note after a space. The signature tells our commits
// from an operator's, and this topic's from those of an earlier one of the same name.
func (s source) commit(offset int64, note string) client.Commit {
	return client.Commit{Offset: offset, Metadata: signaturePrefix + hex.EncodeToString(s.topic.ID[:]) + " " + note}
}

func appendOffsets(list []producer.Offset, sources []source, commits []client.Commit) []producer.Offset {
	for k, s := range sources {
		list = append(list, producer.Offset{Topic: s.topic.Name, Partition: s.partition, Commit: commits[k]})
	}
	return list
}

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
	signature, _, _ := strings.Cut(c.Metadata, " ")
	text, signed := strings.CutPrefix(signature, signaturePrefix)
	id, err := hex.DecodeString(text)
	switch {
	case c.Offset < 0:
		return commit{-1, nobody}
	case !signed || err != nil || len(id) != len(s.topic.ID):
		return commit{c.Offset, anOperator}
	case s.topic.ID.Differs(client.TopicID(id)):
		return commit{c.Offset, usInAnEarlierTopic}
	}
	return commit{c.Offset, us}
}
