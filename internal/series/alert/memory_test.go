package alert

import "testing"

func TestTailIgnoresIncidentsAndForgets(t *testing.T) {
	var errors tail
	var blocks int64
	for _, stretch := range []struct {
		blocks     int
		peak, want float64
	}{
		{50, 1, 1},
		{4, 1e200, 1}, // an incident
		{20, 5, 5},    // a new normal
		{tailBlocks, 2, 2},
		{tailBlocks - 4, 0, 2}, // standing still leaves the last moves as the measure,
		{4, 0, 0},              // until they too are forgotten
	} {
		for range stretch.blocks {
			errors.add(stretch.peak)
			errors.add(stretch.peak / 2)
			blocks++
			errors.closeBlock(blocks)
		}
		if errors.high != stretch.want {
			t.Fatalf("after %+v the high error is %v", stretch, errors.high)
		}
	}
}

func TestSpanForgetsAfterTwoTurns(t *testing.T) {
	s := spanOf(0)
	s.add(100)
	s.turn(1)
	s.add(3)
	if !s.holds(100) {
		t.Error("forgot after one turn")
	}
	if s.turn(2); s.excess(4) != 0.5 || s.excess(0) != 0.5 {
		t.Errorf("after two turns: %+v", s)
	}
}

func TestHabits(t *testing.T) {
	const day, at = 86400, 1_800_000_000
	for name, c := range map[string]struct {
		after int64
		size  float64
		want  bool
	}{
		"the fourth day":   {3 * day, 10, true},
		"after a day off":  {4*day - 600, 12, true},
		"at another hour":  {3*day + 3600, 10, false},
		"much larger":      {3 * day, 20, false},
		"a week later":     {9 * day, 10, false},
		"on the third day": {2*day + 300, 10, false},
	} {
		var h habits
		for d := range int64(3) {
			if h.note(at+d*day, 10) {
				t.Fatalf("a habit on day %d", d+1)
			}
		}
		if h.note(at+c.after, c.size) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}
