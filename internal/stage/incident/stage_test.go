package incident

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"lintel/internal/checkpoint"
	"lintel/internal/message"
	"lintel/internal/series"
	"lintel/internal/stage"
	"lintel/internal/stage/episode"
	"lintel/internal/stage/stagetest"
	"lintel/internal/support/codec"
)

// today is the wall clock when the points are old.
var today = monday + 100*day

func start(t testing.TB) *stagetest.Run {
	return stagetest.Start(t, checkpoint.Incident, func() stage.Stage { return New(Options{}) })
}

// replayed returns the records of a replay that ends at a time.
func replayed(reports []episode.Report, end int64) (records []stage.Record) {
	for _, r := range reports {
		records = append(records, stage.Record{Time: today, Value: r.Append(nil)})
	}
	final := episode.Progress{Partitions: 1, Clock: end, Final: true}
	return append(records, stage.Record{Time: today, Value: final.Append(nil)})
}

// backlog returns the records of partitions that are read at different speeds. The last is empty.
func backlog(reports []episode.Report, end int64, random *rand.Rand) (records []stage.Record) {
	const partitions = 5
	var left [partitions][]episode.Report
	for _, r := range reports {
		p := xxhash.Sum64String(r.Series) % (partitions - 1)
		left[p] = append(left[p], r)
	}
	clocks := [partitions]int64{monday, monday, monday, monday}
	for wall, idle := today, 0; idle < 5; wall += second {
		idle++
		for _, p := range random.Perm(partitions) {
			active := clocks[p] > 0 && clocks[p] < end
			if active {
				clocks[p], idle = min(end, clocks[p]+random.Int64N(hour<<p)), 0
			}
			for ; len(left[p]) > 0 && (left[p][0].At < clocks[p] || clocks[p] == end); left[p] = left[p][1:] {
				records = append(records, stage.Record{Time: wall, Value: left[p][0].Append(nil)})
			}
			progress := episode.Progress{Partition: p, Partitions: partitions, Clock: clocks[p], CaughtUp: !active, Active: active}
			records = append(records, stage.Record{Time: wall + int64(p)*minute, Value: progress.Append(nil)}) // the members' clocks differ
		}
	}
	return records
}

func sameOutput(t *testing.T, got, want *stagetest.Run) {
	t.Helper()
	a, b := got.Values(stage.Incidents), want.Values(stage.Incidents)
	if len(b) < 10 || !slices.Equal(a, b) || len(got.Notes)+len(got.Letters) > 0 {
		t.Fatalf("%d messages against %d; notes %v, letters %v", len(a), len(b), got.Notes, got.Letters)
	}
}

func TestABacklogGivesWhatAReplayGives(t *testing.T) {
	for seed := range uint64(4) {
		reports, end := turmoil(seed).inOrder(), monday+28*hour
		want, got := start(t), start(t)
		want.Feed(replayed(reports, end)...)
		got.Feed(backlog(reports, end, rand.New(rand.NewPCG(seed, 0)))...)
		sameOutput(t, got, want)
	}
}

func TestCrashesChangeNothing(t *testing.T) {
	for seed := range uint64(3) {
		random, s := rand.New(rand.NewPCG(seed, 0)), turmoil(seed)
		s.add(fault{at: 2 * hour, points: 3}, having(hosts(300), "web-2")...) // a state of several pieces, which then shrinks
		records := backlog(s.inOrder(), monday+28*hour, random)
		want, got := start(t), start(t)
		want.Feed(records...)
		got.Append(records...)
		if restarts := got.Storm(random, 60); restarts < 5 {
			t.Fatalf("only %d restarts", restarts)
		}
		sameOutput(t, got, want)
	}
}

// liveGroup plays three live partitions, second by second. The points come once a minute.
type liveGroup struct {
	*Stage
	wall     int64
	adjust   func(p *episode.Progress, stamp *int64) (sent bool)
	reports  []episode.Report
	messages []message.Incident
	known    []int64 // when each message was written, on the wall clock
}

func (g *liveGroup) write(stamp int64, value []byte) {
	g.Take(stage.Batch{Records: []stage.Record{{Time: stamp, Value: value}}})
	for _, m := range g.Incidents {
		g.messages, g.known = append(g.messages, m), append(g.known, g.wall-monday)
	}
}

func (g *liveGroup) runUntil(end int64) {
	for ; g.wall < monday+end; g.wall += second {
		for ; len(g.reports) > 0 && g.reports[0].At <= g.wall; g.reports = g.reports[1:] {
			g.write(g.wall, g.reports[0].Append(nil))
		}
		for p := range 3 {
			stamp := g.wall
			progress := episode.Progress{Partition: p, Partitions: 3, Clock: g.wall - g.wall%minute, CaughtUp: true, Active: g.wall%minute == 0}
			if p < 2 || g.adjust(&progress, &stamp) {
				g.write(stamp, progress.Append(nil))
			}
		}
	}
}

func TestOnePartitionHoldsNothingUp(t *testing.T) {
	const at = 10 * minute
	for name, c := range map[string]struct {
		adjust func(p *episode.Progress, stamp *int64) bool
		delay  int64
	}{
		"sound":               {func(*episode.Progress, *int64) bool { return true }, 2 * second},
		"empty":               {func(p *episode.Progress, stamp *int64) bool { p.Clock = 0; return *stamp%(5*second) == 0 }, 6 * second},
		"quiet":               {func(p *episode.Progress, _ *int64) bool { p.Clock = monday; return true }, 2 * second},
		"never heard of":      {func(*episode.Progress, *int64) bool { return false }, 2 * second},
		"stalling just then":  {func(_ *episode.Progress, stamp *int64) bool { return *stamp < monday+at }, stallTime},
		"points a year ahead": {func(p *episode.Progress, _ *int64) bool { p.Clock += 365 * day; return true }, 2 * second},
		"a member's clock was a day ahead": {func(_ *episode.Progress, stamp *int64) bool {
			*stamp += day * count(*stamp < monday+minute)
			return true
		}, 2 * second},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(minute, hosts(6))
			s.add(fault{at: at, points: 5}, having(hosts(6), `zone="b"`)...)
			g := &liveGroup{Stage: New(Options{}), wall: monday, adjust: c.adjust, reports: s.inOrder()}
			g.runUntil(46 * minute)
			page := wantPages(t, histories(t, g.messages), "8 series with zone=b")[0]
			if page.paged() != at || g.known[0] > at+c.delay || page.last().Resolution != message.Recovered {
				t.Errorf("%v; first written at %v", page, time.Duration(g.known[0]))
			}
			if pulse := g.Pulse(); clockOf(pulse.Clock) != 45*minute || clockOf(pulse.LastInput) != 45*minute || g.Len() != 0 {
				t.Errorf("%+v, with %d open", pulse, g.Len())
			}
		})
	}
}

// A member that cannot commit for a while writes its words late, when they are no longer true.
func TestAWordThatWaitedVouchesOnlyForItsOwnTime(t *testing.T) {
	g := &liveGroup{Stage: New(Options{})}
	say := func(partition int, clock, checked, written int64) {
		p := episode.Progress{Partition: partition, Partitions: 2, Clock: monday + clock, Checked: today + checked, CaughtUp: true}
		g.write(today+written, p.Append(nil))
	}
	say(1, 0, 0, 0)
	for s := range int64(10) { // the points' time runs fast, as in a replay through Kafka
		say(0, s*hour, s*second, s*second)
	}
	say(1, 2*hour, 2*second, 10*second)
	if clock := clockOf(g.Pulse().Clock); clock > 2*hour || clock < hour {
		t.Errorf("the clock is at %v", time.Duration(clock))
	}
}

func TestAnEpisodeThatOutlastsItsIncidentIsCountedOnce(t *testing.T) {
	s := newScript(minute, nil)
	s.add(fault{at: noon, points: 300}, orders)
	s.reports = slices.DeleteFunc(s.reports, func(r episode.Report) bool { return during(r.At-monday, noon+hour, 3*hour) })
	wantPages(t, s.judged(t), "orders down", "orders down")
}

func TestAWrongDateDoesNotMoveTheClock(t *testing.T) {
	for _, wrong := range []int64{math.MinInt64, 1, monday + 50*day, today + 365*day, math.MaxInt64} {
		reports, end := turmoil(1).inOrder(), monday+28*hour
		records := backlog(reports, end, rand.New(rand.NewPCG(1, 0)))
		odd := episode.Report{Series: "odd", Opens: true, At: wrong, Clock: monday + hour, Episode: series.Episode{Opened: wrong, Since: wrong, Until: wrong}}
		want, got := start(t), start(t)
		want.Feed(records...)
		got.Feed(slices.Insert(records, len(records)/2, stage.Record{Time: today, Value: odd.Append(nil)})...)
		pages := func(r *stagetest.Run) int {
			return strings.Count(fmt.Sprint(r.Values(stage.Incidents)), `"revision":1,"status":"open","severity":"warning"`)
		}
		if clock := got.Stage.(*Stage).Pulse().Clock; clock.UnixNano() != end || pages(got) != pages(want) || pages(want) == 0 {
			t.Errorf("after a date of %d the clock is at %v, with %d warnings against %d", wrong, clock, pages(got), pages(want))
		}
	}
}

func TestPagesGoOnAfterTheWholeGroupWasInTheFuture(t *testing.T) {
	s := newScript(minute, nil)
	s.add(fault{at: 10 * minute, points: 5}, orders)
	g := &liveGroup{Stage: New(Options{}), wall: monday, adjust: func(*episode.Progress, *int64) bool { return true }, reports: s.reports}
	ahead := episode.Progress{Partitions: 1, Clock: monday + day, Final: true}
	g.write(monday, ahead.Append(nil))
	g.runUntil(11 * minute)
	wantPages(t, histories(t, g.messages), "orders down")
}

// The reports come before the partitions have said that their clocks have leapt too.
func TestPointsThatAllLeapAheadKeepTheirTimes(t *testing.T) {
	for _, points := range []int64{20, 38, 100} {
		s := newScript(minute, hosts(6))
		s.add(fault{at: 10 * minute, points: points}, having(hosts(6), `zone="b"`)...)
		const leap, end = 12 * minute, 67 * minute
		reports := slices.DeleteFunc(s.inOrder(), func(r episode.Report) bool { return r.At > monday+end })
		play := func(until int64) *liveGroup {
			g := &liveGroup{Stage: New(Options{}), wall: monday, adjust: func(*episode.Progress, *int64) bool { return true }, reports: reports}
			g.runUntil(until)
			return g
		}
		want, got := play(end+5*second), play(leap)
		for _, r := range got.reports {
			r.Clock = r.At
			got.write(got.wall, r.Append(nil))
		}
		for beat := range 15 {
			p := episode.Progress{Partition: beat % 3, Partitions: 3, Clock: monday + end, CaughtUp: true}
			got.write(got.wall+int64(beat/3)*second, p.Append(nil))
		}
		if len(want.messages) == 0 || !reflect.DeepEqual(got.messages, want.messages) {
			t.Errorf("a fault of %d points gives\n%+v\nbut in real time\n%+v", points, got.messages, want.messages)
		}
	}
}

func TestAMemberWithAFastClockDoesNotBearOutAFastProducer(t *testing.T) {
	const at = 10 * minute
	for _, ahead := range []int64{30 * minute, day} {
		s := newScript(minute, nil)
		s.add(fault{at: at + ahead, points: 5}, orders)
		g := &liveGroup{Stage: New(Options{}), wall: monday, adjust: func(_ *episode.Progress, stamp *int64) bool { *stamp += ahead; return true }}
		g.runUntil(at)
		g.write(g.wall, s.reports[0].Append(nil))
		g.runUntil(at + 5*second)
		wantPages(t, histories(t, g.messages), "orders down")
	}
}

func TestAForeignRecordIsADeadLetter(t *testing.T) {
	r := start(t)
	r.Feed(stage.Record{Value: []byte(`{"series":"cpu"}`)}, stage.Record{}, stage.Record{Value: []byte{1, 200}})
	if want := []string{"0 undecodable", "1 undecodable", "2 undecodable"}; !slices.Equal(r.Letters, want) {
		t.Errorf("letters %v", r.Letters)
	}
}

func TestLostStateIsReportedAndOpenEpisodesPageAgain(t *testing.T) {
	s := newScript(step, nil)
	s.add(fault{at: noon, points: 24}, orders)
	r := start(t)
	r.Feed(replayed(s.reports[:2], monday+noon+step)...)
	r.Save()
	r.Stored = r.Stored[1:]
	r.Crash()
	r.Outputs = nil
	r.Feed(replayed(s.reports[2:], monday+day)...)
	got := r.Values(stage.Incidents)
	if len(r.Notes) != 1 || len(got) < 2 || !strings.Contains(got[len(got)-1], `"status":"resolved","severity":"critical"`) {
		t.Errorf("notes %v, messages %v", r.Notes, got)
	}
}

func stateOf(s *Stage) []byte {
	c := codec.NewWriter(nil)
	s.sequencer.code(c)
	s.judge.code(c)
	return c.Bytes()
}

func stageOf(state []byte) (*Stage, error) {
	s, c := New(Options{}), codec.NewReader(state)
	s.sequencer.code(c)
	s.judge.code(c)
	return s, c.Close()
}

// FuzzStage restores any state and gives it any record. What it saves after that must be readable.
func FuzzStage(f *testing.F) {
	s := newScript(step, hosts(1))
	s.add(fault{at: noon, points: 3}, onHost("cpu", 0), onHost("requests", 0))
	s.add(fault{at: noon, points: 3, factor: 1.01}, orders)
	records := backlog(s.inOrder(), monday+13*hour, rand.New(rand.NewPCG(1, 0)))
	seeded := New(Options{})
	for i, record := range records {
		if record.Value[0] == 1 || i%16 == 0 {
			f.Add(stateOf(seeded), record.Value, record.Time)
		}
		seeded.Take(stage.Batch{Records: records[i : i+1]})
	}
	f.Fuzz(func(t *testing.T, state, value []byte, stamp int64) {
		s, err := stageOf(state)
		if err != nil {
			s = New(Options{})
		}
		for _, record := range slices.Concat([]stage.Record{{Time: stamp, Value: value}}, replayed(nil, monday+noon), replayed(nil, math.MaxInt64)) {
			if work := s.Take(stage.Batch{Records: []stage.Record{record}}); len(work.Notes) > 0 {
				t.Fatal(work.Notes)
			}
			saved := stateOf(s)
			if again, err := stageOf(saved); err != nil || !bytes.Equal(stateOf(again), saved) {
				t.Fatalf("the state does not come back: %v", err)
			}
		}
	})
}
