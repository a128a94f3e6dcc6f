package recent

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"lintel/internal/kafka/batch"
	"lintel/internal/message"
)

const (
	keptLetters     = 10_000
	keptLetterBytes = 8 << 20

	// A letter may be a megabyte of anything, so only the beginning of each part is kept.
	nameBytes, textBytes = 256, 512
)

// Letter is the beginning of a dead letter, as text.
type Letter struct {
	Time      time.Time `json:"ts"` // when it was written
	Reason    string    `json:"-"`
	Detail    string    `json:"detail"`
	Topic     string    `json:"topic"`
	Partition int       `json:"partition"`
	Offset    int64     `json:"offset"`
	Key       string    `json:"key"`
	Value     string    `json:"value"`
	Bytes     int       `json:"bytes"` // of the whole record's key and value
}

// Letters keeps the newest dead letters.
type Letters = Follower[*Letter]

// NewLetters returns a reader of the dead-letter topic. A letter of an earlier version names
// no group. It is taken for this group's if it came from one of sources, the group's topics.
func NewLetters(topic Topic, sources []string) *Letters {
	return newTailFollower(topic, keptLetters, keptLetterBytes, func(r *batch.Record) (*Letter, int, bool) {
		l := readLetter(r)
		_, named := r.Header(message.HeaderGroup)
		ours := named || (l.Topic != "" && slices.Contains(sources, l.Topic))
		return l, len(l.Reason) + len(l.Detail) + len(l.Topic) + len(l.Key) + len(l.Value), ours && l.Reason != ""
	})
}

func readLetter(r *batch.Record) *Letter {
	header := func(name string, most int) string {
		value, _ := r.Header(name)
		return excerpt(value, most)
	}
	number := func(name string) int64 {
		n, _ := strconv.ParseInt(header(name, nameBytes), 10, 64) // 0 if it is missing
		return n
	}
	return &Letter{
		Time: time.Unix(0, r.Nanoseconds()).UTC(), Reason: header(message.HeaderReason, nameBytes), Detail: header(message.HeaderDetail, textBytes),
		Topic: header(message.HeaderTopic, nameBytes), Partition: int(number(message.HeaderPartition)), Offset: number(message.HeaderOffset),
		Key: excerpt(r.Key, nameBytes), Value: excerpt(r.Value, textBytes), Bytes: max(len(r.Key)+len(r.Value), int(number(message.HeaderTruncated))),
	}
}

// excerpt returns about the first `most` bytes as text, with an ellipsis if there are more. A byte that is not UTF-8 becomes \xff or the like.
func excerpt(data []byte, most int) string {
	var text strings.Builder
	for len(data) > 0 && text.Len() < most {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			fmt.Fprintf(&text, `\x%02x`, data[0])
		} else {
			text.WriteRune(r)
		}
		data = data[size:]
	}
	if len(data) > 0 {
		text.WriteRune('…')
	}
	return text.String()
}
