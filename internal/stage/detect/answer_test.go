package detect

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"lintel/internal/checkpoint"
	"lintel/internal/kafka/batch"
	"lintel/internal/metric"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/episode"
	"lintel/internal/stage/request"
	"lintel/internal/stage/stagetest"
)

// noise has a point for each minute from `from` up to `to`. A minute has the same noise in every call.
func noise(key string, from, to int, level float64) (samples []metric.Sample) {
	for minute := from; minute < to; minute++ {
		samples = append(samples, at(key, minute, level+rand.New(rand.NewPCG(7, uint64(minute)*0x9e3779b97f4a7c15)).NormFloat64()))
	}
	return samples
}

func lessonOf(t testing.TB, o Options, history ...[]metric.Sample) *request.Request {
	table, samples := New(o).NewTable(0), slices.Concat(history...)
	table.Observe(samples)
	lesson, _, err := table.Lesson(string(samples[0].Series), samples[len(samples)-1].Time)
	if err != nil {
		t.Fatal(err)
	}
	return &request.Request{Teach: lesson}
}

func resetOf(selector string) *request.Request {
	return &request.Request{ID: "reset " + selector, Reset: &request.Reset{Selector: selector}}
}

// ask returns the last answer, with the series of all.
func ask(run *stagetest.Run, r *request.Request) (answer request.Answer) {
	for work := range tableOf(run).Answer(r, epoch.UnixNano(), int64(run.Next)) {
		run.Keep(work)
		before := answer.Series
		answer = request.Answer{}
		_ = json.Unmarshal(work.Outputs[len(work.Outputs)-1].Value, &answer) // the caller checks what it says
		answer.Series = append(before, answer.Series...)
	}
	return answer
}

func teach(t *testing.T, run *stagetest.Run, r *request.Request, want request.Outcome) {
	t.Helper()
	if got := ask(run, r); got.Outcome != want {
		t.Fatalf("the lesson for %s: got %+v, want %s", r.Teach.Series, got, want)
	}
}

func startReporting(t *testing.T, o Options) *stagetest.Run {
	engine := New(o)
	return stagetest.Start(t, checkpoint.Detect, func() stage.Stage {
		table := engine.NewTable(0)
		table.ReportEpisodes(1)
		return table
	})
}

// reports returns the episodes that are open after all the run's reports, and how many census reports it has made.
func reports(run *stagetest.Run) (open map[int64]bool, census int) {
	open = map[int64]bool{}
	for _, value := range run.Values(stage.Episodes) {
		switch r, _, _ := episode.Read([]byte(value)); {
		case r == nil:
		case r.Census:
			census++
		case r.End == series.Open:
			open[r.Opened] = true
		default:
			delete(open, r.Opened)
		}
	}
	return open, census
}

func TestRequestsSurviveCrashesAnywhere(t *testing.T) {
	o := options(t, "- {match: '*', absent_after: 30m}")
	input := records(busyInput(1)...)
	steps := []struct {
		upTo  int
		asked *request.Request
	}{
		{0, lessonOf(t, o, noise("s0", -700, 0, 50))},
		{900, lessonOf(t, o, noise("s1", -700, 150, 50))},
		{1500, lessonOf(t, o, noise("never_live", -700, 0, 50))},
		{2000, resetOf("s2")},
		{2100, lessonOf(t, o, noise("s2", -700, 200, 50))},
		{3500, resetOf(`{__name__=~"s[137]"}`)},
		{len(input), resetOf("none")},
	}
	play := func(take func(*stagetest.Run), after func(*stagetest.Run)) []string {
		run := startReporting(t, o)
		for _, step := range steps {
			run.Append(input[len(run.Input):step.upTo]...)
			take(run)
			if got := ask(run, step.asked); step.asked.Teach != nil && got.Outcome != request.Taught {
				t.Fatalf("got %+v", got)
			}
			after(run)
		}
		episodes := slices.DeleteFunc(run.Values(stage.Episodes), func(value string) bool {
			report, _, _ := episode.Read([]byte(value))
			return report == nil
		})
		return slices.Concat(run.Values(stage.Predictions), run.Values(stage.Anomalies), episodes, run.Letters)
	}
	calm := func(run *stagetest.Run) { run.Take(len(input)) }
	want := play(calm, func(*stagetest.Run) {})
	if got := play(calm, (*stagetest.Run).Crash); !slices.Equal(got, want) {
		t.Error("the output differs with a crash after each request, and no checkpoint")
	}
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 2))
		if got := play(func(run *stagetest.Run) { run.Storm(random, 150) }, func(*stagetest.Run) {}); !slices.Equal(got, want) {
			t.Errorf("the output differs in storm %d", seed)
		}
	}
}

func TestATaughtSeriesGoesOnAsIfItHadBeenLive(t *testing.T) {
	o := options(t, "- {match: '*', absent_after: 30m}")
	always, taught := start(t, o), startReporting(t, o)
	always.Feed(records(noise("a", 0, 500, 50)...)...)
	always.Outputs = nil
	teach(t, taught, lessonOf(t, o, noise("a", 0, 500, 50)), request.Taught)
	taught.Feed(records(noise("b", 400, 500, 50)...)...)
	if events := taught.Values(stage.Anomalies); len(events) > 0 {
		t.Errorf("a series that was never live raised %s", events)
	}

	taught.Outputs = nil
	always.Feed(records(noise("a", 500, 510, 50)...)...)
	taught.Feed(records(noise("a", 490, 510, 50)...)...)
	if got := taught.Values(stage.Predictions); len(got) != 10 || !slices.Equal(got, always.Values(stage.Predictions)) || len(taught.Letters) > 0 {
		t.Errorf("predictions %s, dead letters %s", got, taught.Letters)
	}
	if _, census := reports(taught); census == 0 {
		t.Error("the incident stage has not heard of the series")
	}
}

func TestLessonsThatAreRefused(t *testing.T) {
	o := options(t, "- {match: ignored, ignore: true}\n- {match: paper, model: paper}")
	o.MaxSeries = 1
	run, plain := start(t, o), options(t, "")
	run.Feed(records(noise("a", 0, 300, 50)...)...)
	teach(t, run, lessonOf(t, o, noise("a", 100, 300, 50)), request.Kept)
	teach(t, run, lessonOf(t, o, noise("a", -90_000, -89_990, 50), noise("a", 290, 300, 50)), request.Kept)
	teach(t, run, lessonOf(t, options(t, "- {match: a, kind: delta}"), noise("a", -300, 300, 50)), request.OtherKind)
	teach(t, run, lessonOf(t, o, noise("b", 0, 300, 50)), request.NoRoom)
	teach(t, run, lessonOf(t, plain, noise("ignored", 0, 300, 50)), request.Ignored)
	teach(t, run, lessonOf(t, plain, noise("paper", 0, 300, 50)), request.OtherModel)
	for _, bad := range []*request.Request{{}, resetOf("*"), {Teach: &request.Lesson{Series: "a", State: []byte{1}}}} {
		if got := ask(run, bad); got.Error == "" {
			t.Errorf("%+v is answered with %+v", bad, got)
		}
	}
	if len(run.Stored) > 0 || pointsOf(tableOf(run), "a") != 300 {
		t.Error("a refused request has changed the series")
	}
	longer := lessonOf(t, o, noise("a", -300, 300, 50))
	teach(t, run, longer, request.Taught)
	teach(t, run, longer, request.Kept)
}

func TestAnOpenEpisodeIsNeitherOrphanedNorRaisedTwice(t *testing.T) {
	o := options(t, "- {match: a, absent_after: 30m}")
	usual, outage := noise("a", 0, 300, 50), noise("a", 300, 330, 5)
	stopped := slices.Concat(usual, noise("b", 300, 400, 50))
	for name, c := range map[string]struct {
		live             []metric.Sample
		asked            *request.Request
		outcome          request.Outcome
		open, nextEvents int // after the request, and in the next minutes of the outage
	}{
		"both are in it":        {slices.Concat(usual, outage), lessonOf(t, o, noise("a", -900, 300, 50), outage), request.Taught, 1, 0},
		"history calls it calm": {slices.Concat(usual, outage), lessonOf(t, o, noise("a", -900, 330, 5)), request.Taught, 0, 0},
		"history ends too soon": {slices.Concat(usual, outage), lessonOf(t, o, noise("a", -900, 300, 50)), request.Behind, 1, 0},
		"only history is in it": {outage, lessonOf(t, o, noise("a", -900, 300, 50), outage), request.Taught, 0, 1},
		"a reset":               {slices.Concat(usual, outage), resetOf("a"), "", 0, 0},
		"absent":                {stopped, lessonOf(t, o, noise("a", -900, 300, 50)), request.Taught, 1, 1},
		"absent, but not there": {stopped, lessonOf(t, o, noise("a", -900, 320, 50)), request.Absent, 1, 1},
		"absent, and a reset":   {stopped, resetOf("a"), "", 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			run := startReporting(t, o)
			run.Feed(records(c.live...)...)
			events := len(run.Values(stage.Anomalies))
			got := ask(run, c.asked)
			if open, _ := reports(run); got.Outcome != c.outcome || len(open) != c.open || len(run.Values(stage.Anomalies)) != events {
				t.Fatalf("got %+v, with the open episodes %v and the events %s", got, open, run.Values(stage.Anomalies))
			}
			run.Feed(records(noise("a", 330, 333, 5)...)...)
			if raised := run.Values(stage.Anomalies)[events:]; len(raised) != c.nextEvents {
				t.Errorf("the outage goes on with the events %s", raised)
			}
			if run.Feed(records(noise("a", 333, 400, 50)...)...); c.open+c.nextEvents > 0 {
				if open, _ := reports(run); len(open) > 0 {
					t.Errorf("the episodes %v have outlasted the outage", open)
				}
			}
		})
	}
}

func TestALargeResetComesInPieces(t *testing.T) {
	run := start(t, options(t, ""))
	for i := range 2000 {
		run.Append(records(at(fmt.Sprintf(`cpu{host="%d"}`, i), 100, 1))...)
	}
	run.Feed(records(at("other", 100, 1))...)
	dry := ask(run, &request.Request{ID: "dry", Reset: &request.Reset{Selector: "cpu", DryRun: true}})
	if len(dry.Series) != 2000 || dry.More || len(run.Values(stage.Answers)) < 3 || len(run.Stored) > 0 {
		t.Fatalf("a dry run names %d series in %d answers, and stores %d", len(dry.Series), len(run.Values(stage.Answers)), len(run.Stored))
	}
	ask(run, resetOf("cpu"))
	run.Crash()
	run.Feed(records(at(`cpu{host="7"}`, 0, 1), at("other", 0, 1))...)
	if want := []string{"2002 late"}; !slices.Equal(run.Letters, want) {
		t.Errorf("older points give the dead letters %q, want %q", run.Letters, want)
	}
}

func TestARepeatedResetSparesThePointsSinceTheFirst(t *testing.T) {
	run := start(t, options(t, ""))
	for from := 0; from < 20; from += 10 {
		run.Feed(records(noise("a", from, from+10, 50)...)...)
		ask(run, resetOf("a"))
	}
	if points := pointsOf(tableOf(run), "a"); points != 10 {
		t.Errorf("the series has %d points, want 10", points)
	}
}

func TestAPendingTombstoneSparesATaughtSeries(t *testing.T) {
	o := options(t, "")
	o.SeriesTTL = 2 * 3600e9
	for name, since := range map[string][]metric.Sample{"it is still gone": nil, "it has come back": noise("a", 299, 300, 50)} {
		run := start(t, o)
		run.Feed(records(noise("a", 0, 10, 50)...)...)
		run.Save()
		run.Feed(records(slices.Concat(noise("b", 10, 300, 50), since)...)...)
		teach(t, run, lessonOf(t, o, noise("a", 0, 300, 50)), request.Taught)
		run.Save()
		if run.Crash(); pointsOf(tableOf(run), "a") != 300 {
			t.Errorf("%s: the lesson is lost", name)
		}
	}
}

func FuzzRequest(f *testing.F) {
	o := options(f, "")
	f.Add(lessonOf(f, o, noise("a", -300, 0, 50)).Encode())
	f.Add(resetOf("a").Encode())
	f.Fuzz(func(t *testing.T, value []byte) {
		var asked request.Request
		if json.Unmarshal(value, &asked) != nil {
			return
		}
		run := start(t, o)
		run.Feed(records(noise("a", 0, 3, 50)...)...)
		ask(run, &asked)
		run.Crash()
		run.Feed(records(at("a", math.MaxInt16, 1))...)
	})
}

// In every pinned checkpoint, the series "seasonal" has had some weeks of points.
func TestAStoredSeriesOfAnyFormatIsNotReplacedByAShortHistory(t *testing.T) {
	for version := 1; version <= checkpoint.Version; version++ {
		run := pinnedRun(t)
		for _, line := range pinnedLines(t, version, "records.jsonl") {
			var r pinnedRecord
			if err := json.Unmarshal(line, &r); err != nil {
				t.Fatal(err)
			}
			if r.Key == "seasonal" {
				run.Stored = append(run.Stored, batch.Record{Key: []byte(r.Key), Value: r.Value})
			}
		}
		run.Crash()
		const day = 24 * 60
		teach(t, run, lessonOf(t, options(t, ""), noise("seasonal", -7*day, day, 50)), request.Kept)
		teach(t, run, lessonOf(t, options(t, ""), noise("seasonal", -50*day, day, 50)), request.Taught)
	}
}
