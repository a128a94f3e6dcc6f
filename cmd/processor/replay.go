package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"lintel/internal/config"
	"lintel/internal/input/files"
	"lintel/internal/input/prometheus"
	"lintel/internal/message"
	"lintel/internal/series/rate"
	"lintel/internal/service"
	"lintel/internal/stage"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/incident"
	"lintel/internal/web/report"
)

// replayer does the work of the stages when there is no Kafka.
type replayer struct {
	files     *fileReader
	learning  *learning
	printed   stage.Destination
	printer   *printer
	lines     bytes.Buffer    // for stdout
	incidents *incident.Stage // nil if they are not wanted
	began     time.Time
	report    *report.Report // nil if none is wanted

	total  detect.Counts
	events int
	notes  int // about single series
}

func runReplay(ctx context.Context, c *call) error {
	output := c.flags.String("output", "anomalies", "what to print: anomalies, incidents or predictions")
	reportPath := c.flags.String("report", "", "also write incidents, charts and events to `FILE.html`, which needs nothing else to be viewed")
	var shown prometheus.Moment
	c.flags.Var(&shown, "show-since", "with --prometheus, only learn from what is before this `time`, or age counted back from --until (default 7d)")
	cfg, input, err := c.setUpHistory()
	if err != nil {
		return err
	}
	learning, err := newLearning(input, shown)
	if err != nil {
		return err
	}
	printed, known := map[string]stage.Destination{"anomalies": stage.Anomalies, "incidents": stage.Incidents, "predictions": stage.Predictions}[*output]
	if !known {
		return usagef("--output is %q: it must be anomalies, incidents or predictions", *output)
	}
	options, err := service.DetectOptions(cfg)
	if err != nil {
		return err
	}
	r := &replayer{files: input, learning: learning, printed: printed, printer: newPrinter(c.stdout, *output)}
	options.Predictions, options.Trace = printed == stage.Predictions, *reportPath != ""
	table := detect.New(options).NewTable(0)
	if printed == stage.Incidents || *reportPath != "" {
		table.ReportEpisodes(1)
		r.incidents, r.began = incident.New(service.IncidentOptions(cfg)), time.Now()
	}
	if *reportPath != "" {
		if err := checkReportPath(*reportPath); err != nil {
			return err
		}
		r.report = report.New(table)
		signal.Ignore(syscall.SIGPIPE) // or `| head` would end the process before the report is written
	}
	trial := newRuleTrial(options.Rules)

	stdout, heading := c.stdout, r.printer.heading()
	flush := func() error {
		if r.lines.Len() == 0 {
			return nil
		}
		if r.printer.table {
			input.hideProgress()
			fmt.Fprint(stdout, heading)
			heading = ""
		}
		_, err := r.lines.WriteTo(stdout)
		if r.lines.Reset(); r.report != nil && errors.Is(err, syscall.EPIPE) {
			stdout, err = io.Discard, nil
		}
		return err
	}
	err = input.each(ctx, func(batch *files.Batch) error {
		learned, shown := learning.split(batch, input.say)
		if len(learned.Samples) > 0 {
			r.add(learned, table.Observe(learned.Samples), false)
		}
		if len(shown.Samples) > 0 {
			r.add(shown, table.Observe(shown.Samples), true)
		}
		trial.add(batch.Samples)
		return flush()
	})
	if err != nil {
		return err
	}
	// Until now the incident stage has held its reports, since files need not be in the order of time.
	r.route(true, table.End())
	r.showIncidents(learning.shown(nil, true))
	if err := flush(); err != nil {
		return err
	}
	defer input.warnOfLoss()
	r.summarise(table.Len())
	trial.summarise(input.say)
	if r.report == nil {
		return nil
	}
	return r.writeReport(*reportPath, cfg, table.Len())
}

// checkReportPath fails before a long replay, not after it, and leaves an earlier report as it is.
func checkReportPath(path string) error {
	if suffix := strings.ToLower(filepath.Ext(path)); suffix != ".html" && suffix != ".htm" {
		return usagef("--report is %q: it must end in .html, so that no input file is overwritten by mistake", path)
	}
	_, missing := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return fmt.Errorf("cannot write the report: %w", err)
	}
	if missing != nil {
		defer os.Remove(path)
	}
	return file.Close()
}

func (r *replayer) writeReport(path string, cfg *config.Config, series int) error {
	run := report.Run{
		Settings:   fmt.Sprintf("%s model, %s alerts", filepath.Base(cfg.Model), cfg.Alerts),
		Series:     series + r.total.Expired,
		Points:     map[string]int{},
		Unreadable: r.files.unreadable,
	}
	for _, name := range r.files.paths {
		if name == "-" {
			name = "stdin"
		}
		run.Files = append(run.Files, filepath.Base(name)) // a report is passed on; where its files lay is private
	}
	if r.files.prometheus != nil {
		run.Files = []string{"Prometheus"}
	}
	for outcome, n := range r.total.Outcomes {
		run.Points[detect.Outcome(outcome).String()] = n
	}
	page, err := r.report.Render(run)
	if err == nil {
		err = os.WriteFile(path, page, 0o666)
	}
	if err != nil {
		return fmt.Errorf("cannot write the report: %w", err)
	}
	r.files.say("wrote %s", path)
	return nil
}

// route prints the outputs that are wanted, and passes episodes on to the incident stage.
func (r *replayer) route(show bool, outputs ...stage.Output) {
	for _, out := range outputs {
		switch {
		case out.To == r.printed && show:
			r.printer.line(&r.lines, out.Value)
		case out.To == stage.Episodes && r.incidents != nil:
			r.incidents.Take(stage.Batch{Records: []stage.Record{{Time: r.began.UnixNano(), Value: out.Value}}})
			r.showIncidents(r.learning.shown(r.incidents.Incidents, false))
		}
	}
}

func (r *replayer) showIncidents(messages []message.Incident) {
	if r.report != nil {
		r.report.AddIncidents(messages)
	}
	if r.printed != stage.Incidents {
		return
	}
	for _, m := range messages {
		if value, err := json.Marshal(m); err == nil { // the stage leaves out the same ones
			r.printer.line(&r.lines, value)
		}
	}
}

// add takes what the table made of a batch, which is shown or only learned from.
func (r *replayer) add(batch *files.Batch, results *detect.Results, show bool) {
	r.route(show, results.Outputs...)
	for _, skip := range results.Skipped {
		r.files.complain(batch.Lines[skip.Sample], skip.Why.String(), func() string { return skip.Why.Explain(batch.Samples[skip.Sample]) })
	}
	if show {
		if r.events += len(results.Events); r.report != nil {
			r.report.Add(batch.Samples, results)
		}
	}
	for outcome, n := range results.Outcomes {
		r.total.Outcomes[outcome] += n
	}
	r.total.Expired += results.Expired
	const mostNotes = 5
	if results.BecameGauge != "" && r.notes < mostNotes {
		r.notes++
		r.files.say("%s", rate.GaugeAdvice(results.BecameGauge))
	}
	if results.Failure != "" && r.notes < mostNotes {
		r.notes++
		r.files.say("%s", results.Failure)
	}
}

func (r *replayer) summarise(series int) {
	var outcomes []string
	points := 0
	for outcome, n := range r.total.Outcomes {
		if points += n; n > 0 {
			outcomes = append(outcomes, fmt.Sprintf("%d %s", n, strings.ReplaceAll(detect.Outcome(outcome).String(), "_", " ")))
		}
	}
	summary := fmt.Sprintf("%d points (%s), %d series, %d events", points, strings.Join(outcomes, ", "), series+r.total.Expired, r.events)
	if r.files.unreadable > 0 {
		summary += fmt.Sprintf(", %d unreadable", r.files.unreadable)
	}
	if r.total.Expired > 0 {
		summary += fmt.Sprintf("; %d of the series were forgotten after LINTEL_SERIES_TTL", r.total.Expired)
	}
	r.files.say("%s", summary)
	if r.total.Outcomes[detect.Predicted] == 0 && r.total.Outcomes[detect.WarmingUp] > 0 {
		r.files.say("no series had enough points to finish its warm-up")
	}
}
