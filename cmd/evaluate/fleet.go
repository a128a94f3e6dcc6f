package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"time"

	"lintel/internal/config"
	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/service"
	"lintel/internal/stage"
	"lintel/internal/stage/detect"
	"lintel/internal/stage/incident"
)

func runFleet(args []string, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("evaluate fleet", flag.ContinueOnError)
	flags.SetOutput(stderr)
	var healthy simulation
	flags.IntVar(&healthy.series, "healthy", 0, "in place of a folder, simulate a healthy fleet of so many `series`")
	flags.IntVar(&healthy.days, "days", 7, "how long the simulation runs")
	flags.DurationVar(&healthy.step, "step", 5*time.Minute, "the time between its points")
	flags.Uint64Var(&healthy.seed, "seed", 1, "of its noise")
	flags.Usage = func() {
		fmt.Fprint(stderr, "Usage: evaluate fleet DIR\n       evaluate fleet --healthy SERIES [flags]\n\n"+
			"DIR holds labels.json and data/, with a CSV file for each system; docs/reference/accuracy.md describes them.\n"+
			"The result is one JSON object. LINTEL_* settings apply as they do to `processor replay`.\n\n")
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() > 1 || (flags.NArg() == 1) == (healthy.series != 0) {
		return errors.New("give either one folder, which holds data/ and labels.json, or --healthy and a number of series")
	}
	p, err := newPager()
	if err != nil {
		return err
	}
	var result any
	if flags.NArg() == 1 {
		result, err = scoreFleet(flags.Arg(0), p)
	} else {
		result, err = healthy.run(p, stderr)
	}
	if err != nil {
		return err
	}
	return json.NewEncoder(stdout).Encode(result)
}

// pager chains the detect and incident stages as `processor replay` does, and keeps the pages.
type pager struct {
	table     *detect.Table
	incidents *incident.Stage
	began     int64
	paged     map[string]bool // by id

	events int
	pages  []message.Incident // each incident's first message that is severe enough to page
}

func newPager() (*pager, error) {
	cfg, err := config.Load()
	if err != nil {
		return nil, err
	}
	options, err := service.DetectOptions(cfg)
	if err != nil {
		return nil, err
	}
	options.Predictions = false
	p := &pager{
		table: detect.New(options).NewTable(0), incidents: incident.New(service.IncidentOptions(cfg)),
		began: time.Now().UnixNano(), paged: map[string]bool{},
	}
	p.table.ReportEpisodes(1)
	return p, nil
}

func (p *pager) observe(samples []metric.Sample) error {
	results := p.table.Observe(samples)
	if results.Outcomes[detect.OverLimit] > 0 {
		return errors.New("the fleet has more series than LINTEL_MAX_SERIES allows")
	}
	p.events += len(results.Events)
	p.route(results.Outputs...)
	return nil
}

func (p *pager) end() { p.route(p.table.End()) }

func (p *pager) route(outputs ...stage.Output) {
	for _, out := range outputs {
		if out.To != stage.Episodes {
			continue
		}
		p.incidents.Take(stage.Batch{Records: []stage.Record{{Time: p.began, Value: out.Value}}})
		for _, m := range p.incidents.Incidents {
			if m.Severity > message.Info && !p.paged[m.ID] {
				p.paged[m.ID], p.pages = true, append(p.pages, m)
			}
		}
	}
}

func roundTo(x float64, decimals int) float64 {
	return math.RoundToEven(x*math.Pow10(decimals)) / math.Pow10(decimals)
}
