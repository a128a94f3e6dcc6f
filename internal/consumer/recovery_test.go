package consumer

import (
	"strings"
	"testing"
	"time"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
)

func TestWhereAnInputGoesOn(t *testing.T) {
	const none = -1
	for name, c := range map[string]struct {
		commit               commit
		marked               int64
		stateless            bool
		replayFrom, liveFrom int64
		warning              string
	}{
		"a new group":                     {commit{none, nobody}, none, false, latest, latest, ""},
		"a clean stop":                    {commit{9, us}, 9, false, 9, 9, ""},
		"a crash":                         {commit{9, us}, 5, false, 5, 9, ""},
		"a crash of a stateless stage":    {commit{9, us}, 5, true, 9, 9, ""},
		"no checkpoint":                   {commit{9, us}, none, false, oldest, 9, "no checkpoint"},
		"none needed":                     {commit{9, us}, none, true, 9, 9, ""},
		"expired offsets":                 {commit{none, nobody}, 5, false, 5, 5, "expired"},
		"moved forward":                   {commit{9, anOperator}, 5, false, 5, 9, "was moved"},
		"moved back":                      {commit{2, anOperator}, 5, true, 5, 5, "moved back"},
		"set before the first start":      {commit{2, anOperator}, none, false, 2, 2, ""},
		"a recreated topic":               {commit{9, usInAnEarlierTopic}, none, false, latest, latest, ""},
		"which has a checkpoint of later": {commit{9, usInAnEarlierTopic}, 3, false, 3, 3, "expired"},
	} {
		got := planInput(c.commit, c.marked, latest, c.stateless)
		if got.replayFrom != c.replayFrom || got.liveFrom != c.liveFrom || !strings.Contains(got.warning, c.warning) || (got.warning == "") != (c.warning == "") {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestWhoseCommitItIs(t *testing.T) {
	topic := func(id byte) source { return source{topic: topics.Topic{ID: client.TopicID{id}}} }
	for name, c := range map[string]struct {
		in       source
		metadata string
		want     author
	}{
		"ours":                           {topic(1), topic(1).commit(4, "note").Metadata, us},
		"in a topic that was recreated":  {topic(2), topic(1).commit(4, "note").Metadata, usInAnEarlierTopic},
		"in a topic that gained its id":  {topic(2), topic(0).commit(4, "note").Metadata, us},
		"by a broker that knows no ids":  {topic(0), topic(1).commit(4, "note").Metadata, us},
		"by version 1":                   {topic(1), "lintel:01000000000000000000000000000000", us},
		"by a tool":                      {topic(1), "", anOperator},
		"by a tool that sounds like one": {topic(1), "lintel:ab", anOperator},
	} {
		if got := c.in.attribute(client.Commit{Offset: 4, Metadata: c.metadata}); got != (commit{4, c.want}) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestWhatBecameOfATransaction(t *testing.T) {
	commits := func(token string, offsets ...int64) (list []client.Commit) {
		for _, offset := range offsets {
			list = append(list, source{}.commit(offset, token))
		}
		return list
	}
	before := commits("a", 3, 3)
	for name, c := range map[string]struct {
		found, sent []client.Commit
		want        verdict
	}{
		"aborted":                          {before, commits("b", 3, 8), notCommitted},
		"committed":                        {commits("b", 3, 8), commits("b", 3, 8), committed},
		"a checkpoint alone, aborted":      {before, commits("b", 3, 3), notCommitted},
		"a checkpoint alone, committed":    {commits("b", 3, 3), commits("b", 3, 3), committed},
		"the task had no part in it":       {before, nil, notCommitted},
		"another owner saved a checkpoint": {commits("c", 3, 3), nil, overtaken},
		"another owner got less far":       {commits("c", 3, 5), commits("b", 3, 8), overtaken},
		"another owner got as far":         {commits("c", 3, 8), commits("b", 3, 8), overtaken},
		"the offsets have been reset":      {[]client.Commit{{Offset: -1}, {Offset: -1}}, commits("b", 3, 8), overtaken},
	} {
		if got := settle(c.found, before, c.sent); got != c.want {
			t.Errorf("%s: got %d", name, got)
		}
	}
}

// A process that crashes every minute must still checkpoint every five.
func TestCrashesDoNotPutOffTheCheckpoint(t *testing.T) {
	start, settings := time.Unix(1000, 0), []byte("s")
	marker, saves := &checkpoint.Marker{Written: start, Settings: settings}, 0
	for minute := 1; minute <= 20; minute++ {
		now := start.Add(time.Duration(minute) * time.Minute)
		next := afterReplay(marker, true, settings, 5*time.Minute, now)
		if !next.savedAt.Equal(marker.Written) {
			t.Fatalf("minute %d: the checkpoint is dated %v, but was written %v", minute, next.savedAt, marker.Written)
		}
		if next.saveFirst {
			marker.Written, saves = now, saves+1
		}
	}
	if saves != 4 {
		t.Errorf("%d checkpoints in 20 minutes", saves)
	}
	later := start.Add(time.Hour)
	if next := afterReplay(marker, false, settings, 5*time.Minute, later); next.saveFirst || !next.savedAt.Equal(later) {
		t.Errorf("with nothing to replay: %+v", next)
	}
	if !afterReplay(marker, false, []byte("other"), 5*time.Minute, later).saveFirst {
		t.Error("output under new settings would follow a marker with the old")
	}
}
