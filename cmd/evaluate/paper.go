package main

import (
	"flag"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"lintel/internal/lintel"
	"lintel/internal/lintel/intel"
)

const (
	paperSeeds    = 10
	paperTraining = 250 // points on which the kernel is fitted
	paperWindow   = 20  // INTEL's τ
)

func runPaper(args []string, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("evaluate paper", flag.ContinueOnError)
	flags.SetOutput(stderr)
	asJSON := flags.Bool("json", false, "print the results as JSON")
	nab := flags.String("nab", "", "also run the CPU experiment, on the copy of the Numenta Anomaly Benchmark in `DIR`")
	plots := flags.String("plots", "", "draw the figures into `DIR`")
	seeds := flags.Int("seeds", paperSeeds, "use the seeds 0 to `N`-1")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: NAB's folder goes after --nab", flags.Arg(0))
	}
	if *seeds < 1 || *seeds > 1000 {
		return fmt.Errorf("--seeds is %d, but must be from 1 to 1000", *seeds)
	}

	experiments, err := paperExperiments(*seeds, *nab, stderr)
	if err != nil {
		return err
	}
	for _, e := range experiments {
		fmt.Fprintf(stderr, "running %s\n", e.name)
		if err := e.run(); err != nil {
			return err
		}
	}
	if *asJSON {
		err = printPaperJSON(stdout, experiments)
	} else {
		err = printPaperTables(stdout, experiments)
	}
	if err != nil || *plots == "" {
		return err
	}
	fmt.Fprintf(stderr, "drawing into %s\n", *plots)
	return drawPaper(*plots, experiments)
}

// method is one column of the paper's table.
type method struct {
	window int // INTEL's τ, or 0 for LINTEL
	fusion lintel.Fusion
}

var (
	lintelArithmetic = method{0, lintel.Arithmetic} // what the paper proposes
	lintelGeometric  = method{0, lintel.Geometric}
	intelArithmetic  = method{paperWindow, lintel.Arithmetic}
	intelGeometric   = method{paperWindow, lintel.Geometric} // INTEL as first published

	methods = []method{lintelArithmetic, lintelGeometric, intelArithmetic, intelGeometric}
)

func (m method) String() string {
	if m.window > 0 {
		return "intel-" + m.fusion.String()
	}
	return "lintel-" + m.fusion.String()
}

// experiment is a set of trials, and each method's outcome on each.
type experiment struct {
	name, title string
	trials      []trial
	outcomes    map[method][]outcome
}

func (e *experiment) run() error {
	e.outcomes = map[method][]outcome{}
	for _, t := range e.trials {
		for _, m := range methods {
			o, err := t.run(m)
			if err != nil {
				return fmt.Errorf("%s, %v: %w", e.name, m, err)
			}
			e.outcomes[m] = append(e.outcomes[m], o)
		}
	}
	return nil
}

// trial is one series, with the model that was fitted to its training points.
type trial struct {
	points  []lintel.Point
	planted []int // the rows of the true outliers, which are not scored
	model   lintel.Model
	mean    float64
}

// outcome is what a method made of a trial.
type outcome struct {
	steps               []lintel.Step // one for each online point
	mpll, nmse, seconds float64
	changepoints        []int // rows
}

type tracker interface {
	Prime(lintel.Point)
	Observe(lintel.Point) lintel.Step
}

func (t trial) newTracker(m method) (tracker, error) {
	t.model.Fusion = m.fusion
	if m.window > 0 {
		return intel.NewTracker(t.model, t.mean, m.window)
	}
	return lintel.NewTracker(t.model, t.mean), nil
}

// run starts from the last training point, as the authors' program does.
//
// Other work on the machine would interrupt a slow method more often than a quick one.
// So the points are timed in short stretches, and each counts with its best of a few runs.
func (t trial) run(m method) (outcome, error) {
	const repeats, stretch = 5, 25
	online := t.points[paperTraining:]
	o := outcome{steps: make([]lintel.Step, 0, len(online))}
	times := slices.Repeat([]float64{math.Inf(1)}, (len(online)+stretch-1)/stretch)
	for range repeats {
		tracker, err := t.newTracker(m)
		if err != nil {
			return outcome{}, err
		}
		tracker.Prime(t.points[paperTraining-1])
		o.steps = o.steps[:0]
		for points := range slices.Chunk(online, stretch) {
			best := &times[len(o.steps)/stretch]
			began := time.Now()
			for _, p := range points {
				o.steps = append(o.steps, tracker.Observe(p))
			}
			*best = min(*best, time.Since(began).Seconds())
		}
	}
	o.seconds = floats.Sum(times)
	t.score(&o)
	return o, nil
}

func (t trial) score(o *outcome) {
	var values, densities, squares []float64
	for i, step := range o.steps {
		row := paperTraining + i
		if step.Changepoint {
			o.changepoints = append(o.changepoints, row)
		}
		if y := t.points[row].Value; !slices.Contains(t.planted, row) {
			values = append(values, y)
			densities = append(densities, step.LogDensity(y))
			squares = append(squares, (y-step.Mean)*(y-step.Mean))
		}
	}
	o.mpll = stat.Mean(densities, nil)
	o.nmse = stat.Mean(squares, nil) / stat.PopVariance(values, nil)
}
