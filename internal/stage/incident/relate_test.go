package incident

import (
	"fmt"
	"testing"

	"lintel/internal/series"
	"lintel/internal/stage/episode"
)

// Each host has no label in common with the one before, but for any that the whole fleet has.
func TestOneFailureInManyPlacesIsOnePage(t *testing.T) {
	const labelled, bare = `%s{env="prod",node="n%d"}`, `%s{node="n%d"}`
	for name, c := range map[string]struct {
		form          string
		hosts         int
		apart, points int64
		pages         int
	}{
		"three at once":                        {labelled, 3, 0, 12, 1},
		"thirty at once":                       {labelled, 30, 0, 12, 1},
		"one after another":                    {labelled, 30, 20 * minute, 200, 1},
		"each recovers before the next":        {labelled, 30, 40 * minute, 6, 1},
		"hours apart, and none recovers":       {labelled, 6, 3 * hour, 250, 2},
		"hours apart, and each recovers":       {labelled, 3, 3 * hour, 12, 3},
		"no shared label, six at once":         {bare, 6, 0, 12, 1},
		"no shared label, forty at once":       {bare, 40, 0, 12, 1},
		"no shared label, a few seconds apart": {bare, 40, 3 * second, 12, 1},
		"no shared label, one after another":   {bare, 30, 20 * minute, 200, mostAlikeUnrelated},
	} {
		t.Run(name, func(t *testing.T) {
			var fleet []string
			for i := range 200 {
				fleet = append(fleet, fmt.Sprintf(c.form, "load", i), fmt.Sprintf(c.form, "requests", i), fmt.Sprintf(c.form, "disk", i))
			}
			s := newScript(step, fleet)
			for i := range c.hosts {
				s.add(fault{at: noon + int64(i)*c.apart, points: c.points, factor: 0.05}, fleet[3*i:3*i+2]...)
			}
			pages, listed := pagesIn(s.judged(t), 0, 9*day), 0
			for _, page := range pages {
				listed += page.last().SeriesCount
			}
			if len(pages) != c.pages || listed != 2*c.hosts {
				t.Errorf("%d pages for %d series: %v", len(pages), listed, pages)
			}
		})
	}
}

func TestASpreadingFailureHidesNoOther(t *testing.T) {
	fleet := hosts(210)
	for name, c := range map[string]struct {
		play  func(*script)
		pages []string
	}{
		"of another metric elsewhere": {func(s *script) { s.add(fault{at: noon + 65*minute, points: 24}, orders) }, []string{"on 6 series", "orders down"}},
		"of a whole zone, hours later": {func(s *script) {
			s.add(fault{at: noon + 6*hour, points: 24}, having(fleet, "requests", `zone="c"`)...)
		}, []string{"on 6 series", "zone=c"}},
		"but takes in more of its own hosts": {func(s *script) { s.add(fault{at: noon + hour, points: 24}, onHost("cpu", 3)) }, []string{"on 7 series"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(step, fleet)
			for i, host := range []int{0, 1, 3, 4, 6, 7} {
				s.add(fault{at: noon + int64(i)*20*minute, points: 120}, onHost("requests", host))
			}
			c.play(s)
			wantPages(t, s.judged(t), c.pages...)
		})
	}
}

func TestHostsThatFailInDifferentWaysStayApart(t *testing.T) {
	s := newScript(step, hosts(210))
	for i, name := range hostMetrics[:3] {
		s.add(fault{at: noon, points: 24}, onHost(name, i))
	}
	wantPages(t, s.judged(t), "host=web-00", "host=web-00", "host=web-00")
}

func TestAbsentSeriesJoinTheIncidentOfTheirPlace(t *testing.T) {
	for host, pages := range map[int][]string{7: {"4 series with host=web-007"}, 8: {"host=web-007", "memory absent with host=web-008"}} {
		s := newScript(step, hosts(30))
		s.add(fault{at: noon, points: 72}, onHost("requests", 7), onHost("cpu", 7))
		stop := func(at int64, id string) {
			absence := series.Episode{Opened: monday + at, Since: monday + at, Until: monday + at + day}
			s.reports = append(s.reports, episode.Report{Series: id, Episode: absence, Opens: true, Absent: true, At: monday + at + 2*step, Step: step})
		}
		stop(noon+2*hour, onHost("memory", host)) // too late to count as the same moment
		stop(noon+4*hour, onHost("latency_ms", 7))
		wantPages(t, s.judged(t), pages...)
	}
}
