package incident

import "testing"

// These are the figures of docs/reference/incidents.md.
func TestWhenALoneSeriesPages(t *testing.T) {
	const never = 0
	fleets := []int{1, 300, 25_000} // hosts
	for i, n := range fleets[:2+count(*full)] {
		for factor, want := range map[float64][3]int64{0: {1, 2, 5}, 0.1: {1, 3, 8}, 10: {1, 5, 24}, 0.5: {3, 48, never}, 2: {5, never, never}} {
			s, got := newScript(step, hosts(n)), int64(never)
			s.add(fault{at: noon, points: 280, factor: factor}, orders)
			if pages := pagesIn(s.judged(t), 0, 9*day); len(pages) > 0 {
				got = 1 + (pages[0].paged()-noon)/step
			}
			if got != want[i] {
				t.Errorf("at %v times normal among %d hosts, it pages at point %d and not %d", factor, n, got, want[i])
			}
		}
	}
}

func TestNoHabitHidesASevereChangeThatStays(t *testing.T) {
	for _, factor := range []float64{0, 100} {
		s := newScript(step, hosts(300))
		for i := range int64(40) {
			s.add(fault{at: i * 3 * hour, points: 12, factor: 1.3}, orders)
		}
		s.add(fault{at: 6 * day, points: 200, factor: factor}, orders)
		if page := wantPages(t, s.judged(t), "orders")[0]; !during(page.paged(), 6*day, 3*hour) {
			t.Errorf("at %v times normal: %v", factor, page)
		}
	}
}
