package test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/test/rig"
)

// produceHours sends a point for each of the hours from first to last, counted from start, and returns the log.
func produceHours(t *testing.T, p *rig.Pipeline, series string, start time.Time, first, last int) string {
	t.Helper()
	rows, file := "series,time,value\n", filepath.Join(t.TempDir(), "history.csv")
	for hour := first; hour <= last; hour++ {
		rows += fmt.Sprintf("%s,%d,%d\n", series, start.Add(time.Duration(hour)*time.Hour).Unix(), hour%7)
	}
	rig.Must(t, os.WriteFile(file, []byte(rows), 0o600))
	produce := p.Command("produce", file)
	produce.Succeeds()
	return produce.Log()
}

func TestProduceWarnsOfLatePointsOnly(t *testing.T) {
	t.Parallel()
	p, now := rig.New(t, 3), time.Now()
	for partition := range int32(3) { // without a key, as for the rekey stage
		p.Produce(&kgo.Record{Topic: p.Input, Partition: partition, Value: fmt.Appendf(nil, "live_%d value=1 %d", partition, now.UnixNano())})
	}
	for _, hours := range [][2]int{{-100, -50}, {-50, -10}} {
		if log := produceHours(t, p, "past", now, hours[0], hours[1]); strings.Count(log, "\n") != 1 {
			t.Errorf("history in its order gave:\n%s", log)
		}
	}
	rig.Mentions(t, produceHours(t, p, "past", now, -15, -1), "WARNING: 5 of the 15 points")
	rig.Mentions(t, produceHours(t, p, "live_2_value", now, -100, -1), "sent 100 points", "WARNING: 100 of the 100 points", "processor backfill")
}

func TestAnEmptyInputIsPointedOutAndInspectSaysWhereLiveStateIs(t *testing.T) {
	t.Parallel()
	p := rig.New(t, 0)
	p.Input = "input-" + rand.Text() // unlike the topics of other tests, which differ by a digit
	p.Set("INPUT_TOPIC="+p.Input, "PARTITIONS=1")
	rig.Must(t, p.Cluster.CreateTopic(p.Input, 1, nil))
	p.Send(1)
	if checked := p.Command("check").Succeeds(); strings.Contains(checked, "similar") || strings.Contains(checked, "is empty") {
		t.Errorf("check said:\n%s", checked)
	}
	mistyped := p.Input + "s"
	p.Set("INPUT_TOPIC="+mistyped, "CHECKPOINT_INTERVAL=5m..6h")
	rig.Mentions(t, p.Command("check").Succeeds(), "does not exist; check LINTEL_INPUT_TOPIC", "a similar name: "+p.Input)
	service := p.Start()
	service.AwaitLog("a similar name: " + p.Input)
	if checked := p.Command("check").Succeeds(); strings.Count(checked, "is empty; check LINTEL_INPUT_TOPIC") != 1 {
		t.Errorf("check said:\n%s", checked)
	}

	p.AwaitFirstCheckpoint()
	produceHours(t, p, "fresh", time.Now(), -1, 0)
	p.Set("HTTP_ADDR=" + service.HTTPAddr)
	inspect := p.Command("inspect", "fresh")
	inspect.Fails("has no series fresh", "every 5m to 6h")
	routes := regexp.MustCompile(`curl 'http://`+regexp.QuoteMeta(service.HTTPAddr)+`(.*)'`).FindAllStringSubmatch(inspect.Log(), -1)
	if len(routes) != 2 {
		t.Fatalf("inspect said:\n%s", inspect.Log())
	}
	for _, route := range routes {
		service.Await(route[1]+" shows the series", func() bool {
			status, body := service.Get(route[1])
			return status == http.StatusOK && strings.Contains(body, `"fresh"`)
		})
	}
}
