package main

import (
	"math"
	"slices"
)

// An alert finds an event if it lies in the event's window, widened by these rows.
const rowsBefore, rowsAfter = 2, 5

// unscoredRows is the length of a series' learning period, by NAB's rule.
func unscoredRows(rows int) int { return min(int(0.15*float64(rows)), 750) }

type alertScores struct {
	Standard  float64 `json:"nab_standard"`
	LowFP     float64 `json:"nab_low_fp"`
	LowFN     float64 `json:"nab_low_fn"`
	Events    int     `json:"events"`
	Found     int     `json:"found"`
	False     int     `json:"false_alerts"`
	FalseRate float64 `json:"false_per_10k_points"`
	F1        float64 `json:"event_f1"`
}

// alertTally pools the series of a corpus.
type alertTally struct {
	points, events, found, falseAlerts int

	// NAB's measures, before a scoring profile weights them.
	windows, windowsHit int
	promptness          float64 // of the first alert in each window: 1 at its start, near 0 at its end
	strays              float64 // alerts outside windows; one soon after a window counts for less than 1
}

// add scores the alerts of one series, given as rows.
func (t *alertTally) add(rows int, windows []window, alerts []int) {
	from := unscoredRows(rows)
	alerts = slices.Compact(slices.Sorted(slices.Values(alerts)))
	skipped, _ := slices.BinarySearch(alerts, from)
	alerts = alerts[skipped:]
	t.points += rows - from
	t.addNAB(windows, alerts)

	explained := make([]bool, len(alerts))
	for _, w := range windows {
		if w.last < from {
			continue
		}
		t.events++
		begin, _ := slices.BinarySearch(alerts, w.first-rowsBefore)
		end, _ := slices.BinarySearch(alerts, w.last+rowsAfter+1)
		if begin < end {
			t.found++
		}
		for i := begin; i < end; i++ {
			explained[i] = true
		}
	}
	for _, ok := range explained {
		if !ok {
			t.falseAlerts++
		}
	}
}

func (t *alertTally) addNAB(windows []window, alerts []int) {
	t.windows += len(windows)
	begun, credited := 0, 0 // counts of windows
	for _, row := range alerts {
		for begun < len(windows) && windows[begun].first <= row {
			begun++
		}
		if begun == 0 {
			t.strays++
			continue
		}
		w := windows[begun-1]
		length := float64(w.last - w.first)
		switch past := float64(row - w.last); {
		case past > 3*max(length, 1):
			t.strays++
		case past > 0:
			t.strays += nabCurve(past / max(length, 1))
		case credited < begun:
			credited = begun
			t.windowsHit++
			t.promptness += nabCurve((1-past)/(length+1)) / nabCurve(1)
		}
	}
}

// nabCurve is NAB's sigmoid of a distance from a window's end, in lengths of the window.
func nabCurve(distance float64) float64 { return math.Tanh(2.5 * distance) }

// nab returns the score under one profile: 0 for silence, and 100 for a perfect detector.
func (t *alertTally) nab(falsePrice, missPrice float64) float64 {
	earned := t.promptness + missPrice*float64(t.windowsHit) - falsePrice*t.strays
	return rounded(100*earned, float64(t.windows)+missPrice*float64(t.events), 1)
}

func (t *alertTally) scores() alertScores {
	return alertScores{
		Standard: t.nab(0.11, 1), LowFP: t.nab(0.22, 1), LowFN: t.nab(0.11, 2),
		Events: t.events, Found: t.found, False: t.falseAlerts,
		FalseRate: rounded(1e4*float64(t.falseAlerts), float64(t.points), 2),
		F1:        rounded(2*float64(t.found), float64(t.events+t.found+t.falseAlerts), 3),
	}
}

// rounded returns a/b to some decimals, or 0 if there is nothing to divide by.
func rounded(a, b float64, decimals int) float64 {
	if b == 0 {
		return 0
	}
	return math.RoundToEven(a/b*math.Pow10(decimals)) / math.Pow10(decimals)
}
