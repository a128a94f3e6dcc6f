package calendar

import (
	"testing"
	"time"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "1.5s": 1500 * time.Millisecond, "90s": 90 * time.Second, "1w": 168 * time.Hour, "1d": 24 * time.Hour, "1d12h": 36 * time.Hour, "1d1.5h": 1530 * time.Minute,
	} {
		if got, err := Duration(text); err != nil || got != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "10", "-1s", "1d-1h", "1.5d", "d", "soon", "999999999d"} {
		if got, err := Duration(text); err == nil {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}
