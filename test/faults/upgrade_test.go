package faults

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"lintel/test/rig"
)

// releases has one commit for each checkpoint format that was released.
var releases = []string{"d4c2896"}

// buildRelease builds the processor as it was at a commit of this repository.
func buildRelease(t *testing.T, commit string) string {
	dir := t.TempDir()
	archive, binary := filepath.Join(dir, "source.tar"), filepath.Join(dir, "processor")
	for _, args := range [][]string{
		{"git", "-C", rig.Root(), "archive", "--output", archive, commit},
		{"tar", "-xf", archive},
		{"go", "build", "-buildvcs=false", "-o", binary, "./cmd/processor"},
	} {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Dir = dir
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", args, err, output)
		}
	}
	return binary
}

func TestTakeoverFromEveryRelease(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t)
	for _, commit := range releases {
		released := buildRelease(t, commit)
		for _, how := range []string{"a clean stop", "kill -9", "kill -9 with the rekey stage", "running side by side"} {
			for _, model := range []string{"auto", "paper"} {
				t.Run(fmt.Sprintf("%s, %s, %s", commit, how, model), func(t *testing.T) { takeOver(t, released, how, model) })
			}
		}
	}
}

func takeOver(t *testing.T, released, how, model string) {
	p := parallel(t, 2)
	if model == "paper" {
		p.Set("MODEL=paper", "ALERTS=raw")
	}
	if how == "kill -9 with the rekey stage" {
		p.Scattered = true
		p.Set("REKEY=true")
	}
	present := p.Binary
	p.Binary = released
	p.Send(warm)
	runToEnd(p)
	p.Trim(p.Input) // so the series can only come from the checkpoint
	old := p.Start("CHECKPOINT_INTERVAL=1h")
	p.Send(50)
	p.CatchUp()
	stop := p.Stream(30)
	p.Binary = present
	var service *rig.Process
	switch how {
	case "a clean stop":
		old.Stop()
		service = p.Start()
	case "running side by side":
		service = p.Start()
		service.AwaitPartitions(1)
		service.Await("its status names the older member", func() bool {
			_, status := service.Get("/api/v1/status")
			return strings.Contains(status, "older version")
		})
		old.Stop()
	default:
		old.Kill()
		service = p.Start()
	}
	service.AwaitPartitions(2)
	stop()
	p.Send(100)
	p.CatchUp()

	want := p.Replay(p.Taken())
	if model == "paper" { // which gives the same numbers in every version
		rig.Must(t, p.Check(want))
		return
	}
	rig.Eventually(t, "every point has its prediction", func() bool { return len(p.Read(p.Predictions)) >= want.Count("predictions") })
	if n := service.Metric("lintel_points_total", `outcome="warming_up"`); n != 0 {
		t.Errorf("%v points went to a new warm-up", n)
	}
	service.Stop()
	predicted := map[string][]time.Time{}
	for _, record := range p.Read(p.Predictions) {
		predicted[string(record.Key)] = append(predicted[string(record.Key)], timeOf(t, record.Value))
	}
	for stream, results := range want {
		same := func(got time.Time, want rig.Result) bool { return got.Equal(timeOf(t, []byte(want.JSON))) }
		if stream.Kind == "predictions" && !slices.EqualFunc(predicted[stream.Series], results, same) {
			t.Errorf("%s has %d predictions, want one for each of %d points", stream.Series, len(predicted[stream.Series]), len(results))
		}
	}
	if letters := p.Read(p.DeadLetter); len(letters) > 0 {
		t.Errorf("%d points were refused", len(letters))
	}
}

func timeOf(t *testing.T, message []byte) time.Time {
	var fields struct{ TS time.Time }
	rig.Must(t, json.Unmarshal(message, &fields))
	return fields.TS
}
