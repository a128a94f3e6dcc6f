package browser

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// member is one of a group of two. Closing its proxy cuts it off from Kafka.
type member struct {
	*rig.Process
	id    string
	proxy *kafkatest.Proxy
}

// startTwo starts two members on a pipeline of two partitions, and waits until each has one and answers for both.
func startTwo(t *testing.T, p *rig.Pipeline, settingsOfSecond ...string) (first, second member) {
	p.Set("SESSION_TIMEOUT=5m") // so a member that is slow, cut off or killed stays in the group
	first.Process, first.proxy = p.StartProxied(nil)
	second.Process, second.proxy = p.StartProxied(nil, settingsOfSecond...)
	for _, m := range []*member{&first, &second} {
		m.AwaitPartitions(1)
		m.Await("it answers for the group", func() bool {
			_, body := m.Get("/api/v1/status")
			return strings.Contains(body, `"partial":false`)
		})
		m.id = ask[struct{ Members []struct{ ID string } }](t, *m, "status?scope=member").Members[0].ID
	}
	return first, second
}

// ask returns a member's answer on a route of the API, once it gives one.
func ask[T any](t *testing.T, m member, route string) (answer T) {
	t.Helper()
	var status int
	var body string
	m.Await("it answers "+route, func() bool {
		status, body = m.Get("/api/v1/" + route)
		return status == http.StatusOK
	})
	rig.Must(t, json.Unmarshal([]byte(body), &answer))
	return answer
}
