package incident

import (
	"strings"
	"testing"

	"lintel/internal/message"
	"lintel/internal/series"
	"lintel/internal/stage/episode"
)

// stretch is some points of an episode, at one value and with so much evidence each. Normal is 100.
type stretch struct {
	points          int64
	value, evidence float64
}

// episodeOf reports one episode of orders from noon, as seldom as the detector may.
func episodeOf(stretches ...stretch) *script {
	s := newScript(step, hosts(30))
	r := episode.Report{Series: orders, Step: step, At: monday + noon, Opens: true}
	r.Opened, r.Since, r.Expected = r.At, r.At, 100
	for _, part := range stretches {
		for range part.points {
			if r.Value, r.Evidence = part.value, r.Evidence+part.evidence; r.Until-r.At <= 6*step {
				r.Until = r.At + 12*step
				s.reports = append(s.reports, r)
			}
			r.At, r.Opens = r.At+step, false
		}
	}
	r.Value, r.End = 100, series.Recovered
	s.reports = append(s.reports, r)
	return s
}

func TestATitleSaysWhereASeriesIsAndThenWhereItWasLongest(t *testing.T) {
	spikeFirst := wantPages(t, episodeOf(stretch{12, 2000, 5}, stretch{60, 0, 3}).judged(t), "orders down")[0]
	told := spikeFirst[len(spikeFirst)-2]
	if !strings.Contains(spikeFirst[0].Title, "up") || told.Series[0].Direction != "down" || told.Series[0].Value != 0 || clockOf(told.Time) > noon+90*minute {
		t.Errorf("the outage after the spike was not told in time: %+v", []message.Incident(spikeFirst))
	}
	wantPages(t, episodeOf(stretch{60, 0, 3}, stretch{12, 2000, 5}).judged(t), "orders down") // a backlog is caught up with
}

func TestAnEpisodeThatLingersAtNormalHoldsNoIncidentOpen(t *testing.T) {
	last := wantPages(t, episodeOf(stretch{62, 1000, 5}, stretch{40, 100, 0.1}).judged(t), "orders up")[0].last()
	if end := noon + 62*step; last.Resolution != message.Recovered || !during(clockOf(last.Ended), end, 30*minute) || !during(clockOf(last.Time), end, hour) {
		t.Errorf("it resolved as %+v", last)
	}
}

func TestARelapseWithinALingeringEpisodePagesAgain(t *testing.T) {
	pages := wantPages(t, episodeOf(stretch{62, 1000, 5}, stretch{20, 100, 0.1}, stretch{60, 1000, 5}).judged(t), "orders up", "orders up")
	if clockOf(pages[1].last().Time) < noon+142*step {
		t.Errorf("it resolved too soon: %v", pages)
	}
}

func TestASeriesThatIsNormalOnlyWhenReportedHasNotRecovered(t *testing.T) {
	flaps := []stretch{{24, 0, 3}}
	for range 10 {
		flaps = append(flaps, stretch{2, 100, 0}, stretch{4, 0, 3})
	}
	if page := wantPages(t, episodeOf(flaps...).judged(t), "orders down")[0]; clockOf(page.last().Time) < noon+84*step {
		t.Errorf("it resolved too soon: %v", page)
	}
}
