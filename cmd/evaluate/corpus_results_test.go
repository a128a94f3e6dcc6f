//go:build !race

package main

import (
	"testing"

	"lintel/internal/lintel/reference"
)

// TestPublicCorpora holds the defaults to the claims of docs/reference/accuracy.md.
func TestPublicCorpora(t *testing.T) {
	for name, good := range map[string]func(alertScores) bool{
		"nab":     func(s alertScores) bool { return s.Events == 116 && s.Standard >= 75 && s.False <= 200 },
		"mscloud": func(s alertScores) bool { return s.Events == 216 && s.F1 >= 0.48 },
		"aiops":   func(s alertScores) bool { return s.Events == 445 && s.F1 >= 0.69 },
	} {
		t.Run(name, func(t *testing.T) {
			report, err := evaluateCorpus(reference.PublicData(t, "data/"+name), true)
			if err != nil {
				t.Fatal(err)
			}
			if !good(report.alertScores) {
				t.Errorf("%+v", report.alertScores)
			}
			if a := report.DayAhead; a.Error > 0.9 || a.Within80 < 0.75 || a.Within80 > 0.88 {
				t.Errorf("%+v", a)
			}
			ours, paper := report.Forecasts[configuredModel], report.Forecasts[paperModel]
			if ours.MPLL <= paper.MPLL || ours.MAE >= min(paper.MAE, 1) || ours.Within3 < 0.98 {
				t.Errorf("%+v", report.Forecasts)
			}
		})
	}
}
