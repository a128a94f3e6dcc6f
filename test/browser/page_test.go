package browser

import (
	"encoding/json"
	"fmt"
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

// startTwo starts two members on a pipeline of two partitions, and waits until each has one.
func startTwo(p *rig.Pipeline, settingsOfSecond ...string) (first, second *rig.Process) {
	first, second = p.Start(), p.Start(settingsOfSecond...)
	first.AwaitPartitions(1)
	second.AwaitPartitions(1)
	return first, second
}

func TestThePage(t *testing.T) {
	p := rig.New(t, 2)
	service, _ := startTwo(p)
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
	p := rig.New(t, 2)
	p.Set("INCIDENTS_TOPIC=", "SESSION_TIMEOUT=5m") // so a member that is killed stays in the group
	first, second := startTwo(p, "PREDICTIONS_TOPIC=")
	var lines strings.Builder
	for i := range 6 {
		lines.WriteString(load("load", fmt.Sprint("web-", i), 500, 450))
	}
	produce(t, p, lines.String())
	hostOn := func(member *rig.Process) string {
		var page struct {
			Series []struct{ Labels struct{ Host string } }
		}
		_, body := member.Get("/api/v1/series?scope=member")
		rig.Must(t, json.Unmarshal([]byte(body), &page))
		return page.Series[0].Labels.Host
	}

	elsewhere := hostOn(first)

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
	p := rig.New(t, 1)
	service, proxy := p.StartProxied(nil)
	service.AwaitReady()
	b := open(t, "http://"+service.HTTPAddr)
	b.sees("#status", "Live")
	proxy.Close()
	b.sees("#status", "Not ready")
	b.sees(".empty", "Anomalies cannot be read")
	b.sees(".empty", "Incidents cannot be read")
	b.inspect("page-kafka-down")
}

func TestAForeignHostIsRefused(t *testing.T) {
	service := rig.New(t, 1).Start()
	service.AwaitReady()
	for _, path := range []string{"/", "/api/v1/series", "/metrics"} {
		request, err := http.NewRequest(http.MethodGet, "http://"+service.HTTPAddr+path, nil)
		rig.Must(t, err)
		request.Host = "other.example"
		response, err := http.DefaultClient.Do(request)
		rig.Must(t, err)
		if response.Body.Close(); response.StatusCode != http.StatusForbidden {
			t.Errorf("%s has status %d", path, response.StatusCode)
		}
	}
}
