package board

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"lintel/internal/message"
)

func revision(id string, n int, status string, severity message.Severity, started int) *message.Incident {
	return &message.Incident{ID: id, Revision: n, Status: status, Severity: severity, Started: time.Unix(int64(started), 0)}
}

func TestSmallIncidentsPushOutOnlyEachOther(t *testing.T) {
	const room, small = 20_000, 1000
	b := New(room)
	b.Add(revision("paged", 1, message.StatusResolved, message.Warning, 0), 0)
	b.Add(revision("open", 1, message.StatusOpen, message.Info, 0), 0)
	for i := range small {
		b.Add(revision(fmt.Sprint(i), 1, message.StatusOpen, message.Info, 1+i), 0)
		b.Add(revision(fmt.Sprint(i), 2, message.StatusResolved, message.Info, 1+i), 0)
	}
	var ids []string
	size := 0
	for _, history := range b.Ranked() {
		ids, size = append(ids, history.Latest().ID), size+history.size()
	}
	if !slices.Equal(ids[:4], []string{"open", "paged", "999", "998"}) || len(ids)+b.Dropped != small+2 || size > room || size != b.used {
		t.Errorf("it keeps %q in %d bytes (counted %d), and dropped %d", ids, size, b.used, b.Dropped)
	}
}

func TestRevisionsAreBoundedReplacedAndForgotten(t *testing.T) {
	b := New(1 << 20)
	for n := 1; n <= 150; n++ {
		b.Add(revision("a", n, message.StatusOpen, message.Info, 0), int64(n))
	}
	before := b.Ranked()[0]
	b.Add(revision("a", 60, message.StatusResolved, message.Info, 0), 200)
	if len(before) != mostRevisions || before[0].Revision != 51 || before[9].Status != message.StatusOpen {
		t.Errorf("it had %d revisions from %d on, or they have changed since", len(before), before[0].Revision)
	}
	b.Forget(200)
	if after := b.Ranked()[0]; len(after) != 10 || after.Latest().Status != message.StatusResolved {
		t.Errorf("it has %d revisions, and the latest is %+v", len(after), after.Latest())
	}
	if b.Forget(201); len(b.Ranked()) != 0 || b.used != 0 {
		t.Errorf("%d bytes are still in use", b.used)
	}
}

func TestMetricsTakeTurnsToLead(t *testing.T) {
	m := new(message.Incident)
	for i := range 12 {
		m.Series = append(m.Series, message.IncidentSeries{Series: fmt.Sprintf(`%s{host="%d"}`, []string{"latency", "requests"}[i/10], i)})
	}
	var hosts []string
	for _, s := range Show(m).Series {
		if s.Leading {
			hosts = append(hosts, s.Labels["host"])
		}
	}
	if want := []string{"0", "1", "2", "3", "10", "11"}; !slices.Equal(hosts, want) {
		t.Errorf("the hosts %q lead, want %q", hosts, want)
	}
}
