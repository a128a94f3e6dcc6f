package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"text/tabwriter"

	"lintel/internal/config"
	"lintel/internal/series"
	"lintel/internal/service"
	"lintel/internal/stage/detect"
)

// corpusReport is the outcome of `evaluate corpus`. The fields of alertScores are at its top level.
type corpusReport struct {
	Series int `json:"series"`
	alertScores
	Forecasts []forecastScores `json:"forecasts,omitempty"`
	DayAhead  *aheadScores     `json:"day_ahead,omitempty"`
}

func runCorpus(args []string, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("evaluate corpus", flag.ContinueOnError)
	flags.SetOutput(stderr)
	asJSON := flags.Bool("json", false, "print the results as JSON")
	alertsOnly := flags.Bool("alerts-only", false, "skip the comparison of forecasts")
	flags.Usage = func() {
		fmt.Fprint(stderr, "Usage: evaluate corpus [flags] DIR\n\n"+
			"DIR holds data/ and labels/combined_windows.json, as the Numenta Anomaly Benchmark does.\n"+
			"LINTEL_* settings apply as they do to `processor replay`.\n\n")
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); err != nil {
		return err
	}
	dir := flags.Arg(0)
	if dir != "" { // flags may follow it too
		if err := flags.Parse(flags.Args()[1:]); err != nil {
			return err
		}
	}
	if dir == "" || flags.NArg() > 0 {
		return errors.New("give one folder, which holds data/ and labels/combined_windows.json")
	}
	report, err := evaluateCorpus(dir, !*alertsOnly)
	if err != nil {
		return err
	}
	if *asJSON {
		return json.NewEncoder(stdout).Encode(report)
	}
	return report.print(stdout)
}

func evaluateCorpus(dir string, forecasts bool) (corpusReport, error) {
	cfg, err := config.Load()
	if err != nil {
		return corpusReport{}, err
	}
	options, err := service.DetectOptions(cfg)
	if err != nil {
		return corpusReport{}, err
	}
	options.Predictions = false
	paper, err := series.LoadModel("paper")
	if err != nil {
		return corpusReport{}, err
	}

	var report corpusReport
	var alerts alertTally
	var comparison forecastComparison
	var ahead aheadTally
	err = eachLabelled(dir, cfg.Timezone.Location, func(s *labelled) error {
		report.Series++
		rows := alertedRows(options, s)
		alerts.add(len(s.samples), s.windows, rows)
		if forecasts {
			config := options.Rules.For(string(s.samples[0].Series)).Series
			comparison.add(s, config, paper)
			ahead.add(s, config)
		}
		return nil
	})
	report.alertScores, report.Forecasts, report.DayAhead = alerts.scores(), comparison.scores(cfg.Model), ahead.scores()
	return report, err
}

// alertedRows runs the service's engine, and returns the rows that raised events.
func alertedRows(options detect.Options, s *labelled) []int {
	table := detect.New(options).NewTable(0)
	defer table.Close()
	var rows []int
	for _, event := range table.Observe(s.samples).Events {
		if row, ok := s.rowOf[event.Time]; ok { // an absent event belongs to no row
			rows = append(rows, row)
		}
	}
	return rows
}

func (r *corpusReport) print(stdout io.Writer) error {
	w := tabwriter.NewWriter(stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Series\t%d\n", r.Series)
	fmt.Fprintf(w, "NAB score\t%.1f standard, %.1f low false positives, %.1f low false negatives\n", r.Standard, r.LowFP, r.LowFN)
	fmt.Fprintf(w, "Events found\t%d of %d\n", r.Found, r.Events)
	fmt.Fprintf(w, "False alerts\t%d, or %.2f in 10,000 points\n", r.False, r.FalseRate)
	fmt.Fprintf(w, "Event F1\t%.3f\n", r.F1)
	if len(r.Forecasts) > 0 {
		fmt.Fprintln(w, "\nForecast\twithin 2σ\twithin 3σ\tMPLL\tMAE")
	}
	for _, f := range r.Forecasts {
		fmt.Fprintf(w, "%s\t%.1f%%\t%.1f%%\t%.3g\t%.3f\n", f.Name, 100*f.Within2, 100*f.Within3, f.MPLL, f.MAE)
	}
	if a := r.DayAhead; a != nil {
		fmt.Fprintf(w, "\nDay ahead\t%d origins in %d series\n", a.Origins, a.Series)
		fmt.Fprintf(w, "Error\t%.3f times that of repeating yesterday or last week, whichever is better\n", a.Error)
		fmt.Fprintf(w, "In the 80%% band\t%.1f%% of the median series' points\n", 100*a.Within80)
	}
	return w.Flush()
}
