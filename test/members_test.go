package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/test/rig"
)

// awaitAnswer waits until a route of the API answers with a status and all the phrases, and returns that answer.
func awaitAnswer(member *rig.Process, route string, want int, phrases ...string) (body string) {
	member.Await(fmt.Sprintf("%s answers %d with %q", route, want, phrases), func() bool {
		var status int
		status, body = member.Get("/api/v1/" + route)
		for _, phrase := range phrases {
			if !strings.Contains(body, phrase) {
				return false
			}
		}
		return status == want
	})
	return body
}

func TestAnyMemberAnswersForTheGroup(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	p.Set("SESSION_TIMEOUT=5m") // so a member that is killed stays in the group
	first, second := p.Start(), p.Start()
	first.AwaitPartitions(1)
	second.AwaitPartitions(1)
	awaitAnswer(first, "status", http.StatusOK, `"empty_inputs":["`+p.Input+`"]`)
	p.Send(300)
	p.Produce(&kgo.Record{Topic: p.Input, Value: []byte("not a metric")})
	p.CatchUp()

	var own struct {
		Series []struct{ Series, Member string }
	}
	rig.Must(t, json.Unmarshal([]byte(awaitAnswer(second, "series?scope=member", http.StatusOK, `"total":6`)), &own))
	ofSecond, owner := "series="+url.QueryEscape(own.Series[0].Series), own.Series[0].Member
	for route, phrase := range map[string]string{
		"series":                      `"total":12,"partial":false`,
		"series/state?" + ofSecond:    `"member":"` + owner,
		"series/forecast?" + ofSecond: `"upper"`,
		"dead-letters":                `"value":"not a metric"`,
	} {
		awaitAnswer(first, route, http.StatusOK, awaitAnswer(second, route, http.StatusOK, phrase))
	}
	for _, member := range []*rig.Process{first, second} {
		status := awaitAnswer(member, "status", http.StatusOK, `{"ready":true`, `"series":12`, `"incident":`, `"partial":false`, first.HTTPAddr, second.HTTPAddr)
		if strings.Contains(status, "empty_inputs") {
			t.Errorf("the input has records, but the status is %s", status)
		}
		awaitAnswer(member, "series/state?series=nothing", http.StatusNotFound, "unknown_series")
	}

	second.Kill()
	missing := `"missing":[{"id":"` + owner + `","url":"http://` + second.HTTPAddr
	awaitAnswer(first, "series", http.StatusOK, `"total":6,"partial":true`, missing)
	awaitAnswer(first, "status", http.StatusOK, `"series":6`, `"partial":true`, missing)
	awaitAnswer(first, "series/forecast?"+ofSecond, http.StatusNotFound, "not_owned", "member "+owner, missing)
}

func TestAMemberWithoutHTTPIsLeftOutUntilItLeaves(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	first, second := p.Start("ADVERTISED_URL=http://first.invalid/lintel/"), p.Start("HTTP_ADDR=")
	awaitAnswer(first, "status", http.StatusOK, `"url":"http://first.invalid/lintel"`, `"partial":true`, "HTTP turned off")
	second.Stop()
	awaitAnswer(first, "status", http.StatusOK, `"partial":false`)
}
