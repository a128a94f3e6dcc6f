package web

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"lintel/internal/consumer"
)

// newGroup returns members that know each other, each with two partitions. Their names are a, b and so on.
//
// Call it inside synctest.Test. The clock there stands still while a server waits on its socket,
// so no member is left out for answering late, however slow the machine is.
func newGroup(t *testing.T, size int) []*server {
	group := make([]*server, size)
	for i := range group {
		s := newServer(t, "auto", nil)
		listening := httptest.NewServer(s.handler)
		t.Cleanup(listening.Close)
		s.member.self, s.member.all = consumer.Contact{ID: string(rune('a' + i)), URL: listening.URL}, 2*size
		s.member.statuses[0].Partition, s.member.statuses[1].Partition = 2*i, 2*i+1
		group[i] = s
	}
	for _, s := range group {
		for i, other := range group {
			if other != s {
				s.member.peers = append(s.member.peers, consumer.Peer{Contact: other.member.self, Partitions: []int{2 * i, 2*i + 1}})
			}
		}
	}
	return group
}

func TestEachPageOfASearchMayComeFromAnotherMember(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group, ids := newGroup(t, 3), hosts(100)
		group[0].add(ids[:70]...)
		group[1].add(ids[70:]...)
		var got []string
		for next, n := "", 0; n == 0 || next != ""; n++ {
			page := get[seriesPage](group[n%3], "series", "limit", "9", "cursor", next)
			if page.Total != len(ids) || page.Partial || (page.Next != "" && len(page.Series) != 9) {
				t.Fatalf("got %+v", page)
			}
			for _, row := range page.Series {
				got = append(got, row.Series)
			}
			next = page.Next
		}
		if !slices.Equal(got, slices.Sorted(slices.Values(ids))) {
			t.Errorf("the pages have %v", got)
		}
		if page := get[seriesPage](group[1], "series", "scope", "member"); page.Total != 30 || page.Partial || page.Series[0].Member != "b" {
			t.Errorf("for itself alone, b gives %+v", page)
		}
	})
}

func TestAMergedPageStopsWhereAShortOneDid(t *testing.T) {
	rows := func(ids ...string) (list []seriesRow) {
		for _, id := range ids {
			list = append(list, seriesRow{identity: identity{Series: id}})
		}
		return list
	}
	// The first member lost b and c while it answered, and may have d.
	page := mergePages([]seriesPage{{Series: rows("a"), Next: cursor("c")}, {Series: rows("a", "e")}}, 3)
	if len(page.Series) != 1 || page.Next != cursor("c") {
		t.Errorf("got %+v", page)
	}
}

func TestTheOwnerAnswersForItsSeries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := newGroup(t, 3)
		a, c := group[0], group[2]
		c.add("cpu")
		if state := get[seriesState](a, "series/state", "series", "cpu"); state.Member != "c" || state.State.Points != 1 {
			t.Errorf("got %+v", state)
		}
		a.refuses(route("series/forecast", "series", "cpu"), http.StatusConflict, "warming_up", "no forecast yet")
		a.refuses(route("series/forecast", "series", "cpu", "horizon", "280y"), http.StatusBadRequest, "bad_request", "member c: horizon")
		a.refuses(route("series/state", "series", "cpu", "scope", "member"), http.StatusNotFound, "not_owned", "member c at "+c.member.self.URL+" owns partitions 4, 5")
		a.refuses(route("series/state", "series", "disk"), http.StatusNotFound, "unknown_series", "disk")
	})
}

func TestARestoreElsewhereMakesAnswersPartial(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := newGroup(t, 2)
		group[1].member.statuses[0].Phase = consumer.Restoring
		group[0].refuses(route("series/state", "series", "disk"), http.StatusServiceUnavailable, "restoring", "disk")
		if page := get[seriesPage](group[0], "series"); !page.Partial || page.Missing != nil {
			t.Errorf("got %+v", page)
		}
	})
}

// A health check that reads `ready` must not take every member out because one is restoring.
func TestReadyIsOfTheMemberThatWasReached(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := newGroup(t, 2)
		group[1].member.unready = errors.New("partition 2 is restoring")
		a, b := get[status](group[0], "status"), get[status](group[1], "status")
		if !a.Ready || a.Reason != "" || b.Ready || b.Reason != "partition 2 is restoring" {
			t.Errorf("a gives %+v, and b %+v", a, b)
		}
		if len(a.Members) != 2 || !a.Members[0].Ready || a.Members[1].Ready || !slices.Equal(a.Members, b.Members) {
			t.Errorf("a lists %+v, and b %+v", a.Members, b.Members)
		}
	})
}

func TestAnAddressThatLeadsBackIsNoLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := newGroup(t, 2)
		a := group[0]
		a.add("cpu")
		a.member.peers[0].URL = a.member.self.URL
		page := get[seriesPage](a, "series")
		if page.Total != 1 || !page.Partial || len(page.Missing) != 1 || !strings.Contains(page.Missing[0].Reason, "another member answers") {
			t.Errorf("got %+v", page)
		}
		if s := get[status](a, "status"); s.Series != 1 || !s.Partial || len(s.Partitions) != 2 || s.Missing[0].ID != "b" {
			t.Errorf("got %+v", s)
		}
		a.refuses(route("series/state", "series", "disk"), http.StatusNotFound, "not_owned", "member b at")
	})
}

func TestAStandbyThatGivesNoAnswerHidesNoSeries(t *testing.T) {
	s := newServer(t, "auto", nil)
	s.member.peers = []consumer.Peer{{Contact: consumer.Contact{ID: "standby"}}}
	if page := get[seriesPage](s, "series"); page.Partial || page.Missing != nil {
		t.Errorf("got %+v", page)
	}
	s.refuses(route("series/state", "series", "disk"), http.StatusNotFound, "unknown_series", "disk")
}
