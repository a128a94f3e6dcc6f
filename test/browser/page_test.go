package browser

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/test/rig"
)

func produce(t *testing.T, p *rig.Pipeline, lines string) {
	p.Command("produce", file(t, "input.jsonl", lines)).Succeeds()
	p.CatchUp()
}

func TestThePage(t *testing.T) {
	p := rig.New(t, 2)
	service, _ := startTwo(t, p)
	b := open(t, "http://"+service.HTTPAddr)
	b.sees("#status", "Live")
	b.sees(".empty", "No anomalies")
	b.counts(".partitions .phase.good", 3) // with the incident stage
	b.sees(".tiles", "on 2 members")
	b.sees(".notice", "has never had a record")
	b.inspect("page-empty")

	p.Produce(&kgo.Record{Topic: p.Input, Value: []byte(markupName + "\xff" + strings.Repeat("long", 1000))})
	produce(t, p, shop())
	b.counts(".notice", 0)
	b.sees("#count", "4 series")
	b.sees(".events .series", markupName)
	b.sees(".events .series", "web-1")
	b.choose("Period", "0")
	b.click(".letters summary", "undecodable")
	b.sees(".letters code", markupName+`\xfflong`)
	b.inspect("page-overview")

	b.search("web-1")
	b.until("!%s", find(".events .series", markupName))
	b.click(".events tr:has(.series)", "web-1")
	b.seesTheSpike()
	b.sees(".tip time", "3 Mar 2025 12:00:00")
	b.inspect("page-event")

	b.click("button", "Show all")
	b.until(`document.querySelector('.plot .band.ahead').getBBox().width > 50`)
	b.sees(".candidates", "%")
	b.inspect("page-series")
	b.dragAcross(".plot")
	b.sees(".reset:enabled", "")
	b.do(chromedp.KeyEvent("0"))
	b.sees(".reset:disabled", "")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.sees(".tip", "Expected")
	b.choose("Forecast horizon", "off")
	b.counts(".legend .ahead", 0)

	produce(t, p, line("load", "web-1", 4000, 9999))
	b.sees(".events", "9,999")
	b.until(`%s`, find(".axes text", "10,000"))

	b.choose("Time zone", "local")
	b.sees(".events time", "3 Mar 2025 17:30:00")

	b.search("young\n")
	b.sees(".notice", "Warming up")
	b.inspect("page-warming-up")

	// Enter opens the first match even if a poll, which is woken here, repeats the search before it has finished.
	p.Request("reset", "calm")
	evaluate[any](b, `((box) => {
		box.value = 'calm';
		box.dispatchEvent(new KeyboardEvent('keydown', {key: 'Enter'}));
		document.dispatchEvent(new Event('visibilitychange'));
	})(document.getElementById('search'))`)
	b.sees("h1 .name", "calm")
	b.sees(".notice", "started afresh")
	b.sees(".facts", "No points yet")
	b.sees("footer", "points since")
	b.inspect("page-reset")

	b.resize(phone)
	b.opensTheMarkup()
	b.inspect("page-markup")

	evaluate[any](b, `location.hash = 'series=nothing'`)
	b.sees(".notice", "There is no series nothing")

	service.Stop()
	b.sees("#status", "Offline")
	b.inspect("page-offline")
}

func TestThePageWhenAMemberGoesDown(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 2)
	p.Set("INCIDENTS_TOPIC=")
	first, second := startTwo(t, p, "PREDICTIONS_TOPIC=")
	var lines strings.Builder
	for i := range 6 {
		lines.WriteString(load("load", fmt.Sprint("web-", i), 500, 450))
	}
	produce(t, p, lines.String())
	type page struct {
		Series []struct{ Labels struct{ Host string } }
	}
	elsewhere := ask[page](t, first, "series?scope=member").Series[0].Labels.Host

	b := open(t, "http://"+second.HTTPAddr)
	b.sees(".tiles", "2 of 2")
	b.sees("#count", "6 series")
	b.sees(".empty", "Incidents are off")
	b.search(elsewhere + "\n")
	b.sees(".legend", "Forecast")
	b.sees(".candidates", "%")
	b.sees(".notice", "LINTEL_PREDICTIONS_TOPIC is empty")
	b.inspect("page-predictions-off")

	first.Kill()
	b.sees("#status", "Partial")
	b.sees(".notice", first.HTTPAddr+" is left out")
	b.sees(".notice", "owns this series gives no answer")
	b.sees("#count", "1 member gave no answer")
	b.sees(".events", fmt.Sprint(spike))
	b.sees(".chart .empty", "Predictions are off")
	b.inspect("page-owner-down")

	b.click(".back", "")
	b.sees(".tiles", "1 of 2 members answered")
	b.sees(".partitions", "unknown")
	b.sees(".events .series", elsewhere)
	b.inspect("page-member-down")
}

func TestThePageWhenKafkaIsDown(t *testing.T) {
	t.Parallel()
	serving, other := startTwo(t, rig.New(t, 2))
	b := open(t, "http://"+serving.HTTPAddr)
	b.sees("#status", "Live")
	notReady := func(m member) string { return find(".notice", "Member "+m.id+" is not ready") }

	other.proxy.Close()
	b.until("%s && !%s && %s", notReady(other), notReady(serving), find("#status.bad", "Not ready"))
	serving.AwaitReady()
	b.sees(".empty", "No anomalies")
	b.inspect("page-member-unready")

	serving.proxy.Close()
	b.until("%s && %s", notReady(other), notReady(serving))
	b.sees(".empty", "Anomalies cannot be read")
	b.sees(".empty", "Incidents cannot be read")
	b.inspect("page-kafka-down")
}

// Members guard themselves against a foreign Host, and still answer each other.
func TestAForeignHostIsRefused(t *testing.T) {
	t.Parallel()
	first, second := startTwo(t, rig.New(t, 2))
	for _, m := range []member{first, second} {
		get := func(host, path string) (status int, body string) {
			request, err := http.NewRequest(http.MethodGet, "http://"+m.HTTPAddr+path, nil)
			rig.Must(t, err)
			request.Host = host
			response, err := http.DefaultClient.Do(request)
			rig.Must(t, err)
			defer response.Body.Close()
			content, err := io.ReadAll(response.Body)
			rig.Must(t, err)
			return response.StatusCode, string(content)
		}
		for _, path := range []string{"/", "/api/v1/series", "/api/v1/series?scope=member", "/metrics"} {
			if status, _ := get("other.example", path); status != http.StatusForbidden {
				t.Errorf("on member %s, %s has status %d", m.id, path, status)
			}
		}
		m.Await("it answers for the group under the name localhost", func() bool {
			_, body := get("localhost", "/api/v1/series")
			return strings.Contains(body, `"partial":false`)
		})
	}
}
