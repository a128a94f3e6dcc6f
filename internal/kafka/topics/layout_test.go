package topics

import (
	"errors"
	"testing"

	"lintel/internal/kafka/client"
)

func TestOnlyAnotherIDMeansRecreated(t *testing.T) {
	for _, c := range []struct {
		was, is byte
		changed bool
	}{{1, 1, false}, {1, 2, true}, {0, 2, false}, {1, 0, false}} {
		l := Layout{Inputs: []Topic{{Name: "in", ID: client.TopicID{c.was}}}}
		err := l.compare(map[string]client.Topic{"in": {Name: "in", ID: client.TopicID{c.is}}})
		if errors.Is(err, ErrChanged) != c.changed {
			t.Errorf("from id %d to %d: %v", c.was, c.is, err)
		}
	}
}
