package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"lintel/internal/input/files"
	"lintel/internal/lintel"
)

// The synthetic data of the paper's sections VI-A and VI-B.
const (
	syntheticPoints  = 3000 // over as many seconds
	syntheticNoiseSD = 0.3
	plantedOutliers  = 10
	plantedFrom      = 1250
	plantedSD        = 2.0
	regimeFrom       = 1500
	regimeTo         = 2500
)

var (
	richKernel = lintel.Kernel{
		{Kind: lintel.HidaMatern32, Variance: 1.5, Lengthscale: 500, Omega: 1. / 50},
		{Kind: lintel.HidaMatern32, Variance: 0.7, Lengthscale: 300, Omega: 1. / 20},
		{Kind: lintel.HidaMatern32, Variance: 0.2, Lengthscale: 100, Omega: 1. / 15},
	}
	simpleKernel = lintel.Kernel{{Kind: lintel.Matern52, Variance: 0.2, Lengthscale: 50}}
)

// paperExperiments makes or reads the data and fits the models. Without nab there is no CPU experiment.
func paperExperiments(seeds int, nab string, progress io.Writer) ([]*experiment, error) {
	outliers := &experiment{name: "outliers", title: "Synthetic data with outliers"}
	regimes := &experiment{name: "regimes", title: "Synthetic data with outliers and regime switches"}
	experiments := []*experiment{outliers, regimes}
	if nab != "" {
		t, err := cpuTrial(nab)
		if err != nil {
			return nil, err
		}
		experiments = append(experiments, &experiment{name: "cpu", title: "CPU utilisation", trials: []trial{t}})
	}
	for seed := range seeds {
		fmt.Fprintf(progress, "fitting kernel %d of %d\n", seed+1, seeds)
		steady, switching := syntheticTrials(uint64(seed))
		outliers.trials = append(outliers.trials, steady)
		regimes.trials = append(regimes.trials, switching)
	}
	return experiments, nil
}

// syntheticTrials returns a seed's series without and with a second regime. They have
// the same training points, and so the same fit.
func syntheticTrials(seed uint64) (steady, switching trial) {
	rng := rand.New(rand.NewPCG(seed, 0))
	times := make([]int64, syntheticPoints)
	for i := range times {
		times[i] = rng.Int64N(syntheticPoints * int64(time.Second))
	}
	slices.Sort(times)
	steady.points = sampleProcess(rng, richKernel, times)
	switching.points = slices.Clone(steady.points)
	copy(switching.points[regimeFrom:], sampleProcess(rng, simpleKernel, times[regimeFrom:regimeTo]))
	for _, i := range rng.Perm(syntheticPoints - plantedFrom)[:plantedOutliers] {
		row, extra := plantedFrom+i, plantedSD*rng.NormFloat64()
		steady.points[row].Value += extra
		switching.points[row].Value += extra
		steady.planted = append(steady.planted, row)
	}
	switching.planted = steady.planted

	fit := fitHidaMatern(steady.points[:paperTraining], len(richKernel))
	steady.model = syntheticModel(fit, lintel.Candidate{Kernel: simpleKernel, NoiseSD: fit.NoiseSD})
	switching.model = steady.model
	switching.model.MeanPeriod = 250
	return steady, switching
}

// syntheticModel never updates its mean.
func syntheticModel(candidates ...lintel.Candidate) lintel.Model {
	return lintel.Model{Candidates: candidates, Forgetting: 0.9, BucketSize: 3, MeanPeriod: lintel.MaxMeanPeriod}
}

// sampleProcess draws noisy observations of a Gaussian process. Each comes from its
// distribution given those before, which is exact and needs no large matrix.
func sampleProcess(rng *rand.Rand, kernel lintel.Kernel, times []int64) []lintel.Point {
	process := lintel.NewTracker(syntheticModel(lintel.Candidate{Kernel: kernel, NoiseSD: syntheticNoiseSD}), 0)
	points := make([]lintel.Point, len(times))
	for i, t := range times {
		g, _ := process.Forecast(t)
		points[i] = lintel.Point{Time: t, Value: g.Mean + math.Sqrt(g.Variance)*rng.NormFloat64()}
		process.Prime(points[i])
	}
	return points
}

const cpuFile = "realAWSCloudwatch/ec2_cpu_utilization_ac20cd.csv"

// cpuTrial is the paper's section VI-C. The folder is NAB's root or its data folder.
func cpuTrial(nab string) (trial, error) {
	for _, dir := range []string{filepath.Join(nab, "data"), nab} {
		path := filepath.Join(dir, cpuFile)
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			continue
		}
		points, err := readPaperSeries(path)
		if err != nil {
			return trial{}, fmt.Errorf("%s: %w", path, err)
		}
		training := points[:paperTraining]
		mean := lintel.Mean(training)
		return trial{points: points, model: lintel.PaperModel(lintel.FitMatern32(mean, training)), mean: mean}, nil
	}
	return trial{}, fmt.Errorf("%s has no data/%s: --nab takes a copy of https://github.com/numenta/NAB", nab, cpuFile)
}

// readPaperSeries refuses any flaw, because results are reported by row.
func readPaperSeries(path string) ([]lintel.Point, error) {
	r, err := files.Open(path, nil, files.Options{})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	var points []lintel.Point
	var b files.Batch
	for err = r.Read(&b); err == nil; err = r.Read(&b) {
		if len(b.Problems) > 0 {
			return nil, fmt.Errorf("line %d: %w", b.Problems[0].Line, b.Problems[0].Err)
		}
		for i, s := range b.Samples {
			if !(math.Abs(s.Value) <= lintel.MaxValue) || len(points) > 0 && s.Time <= points[len(points)-1].Time {
				return nil, fmt.Errorf("line %d: every row needs a value, and a time after the last", b.Lines[i])
			}
			points = append(points, lintel.Point{Time: s.Time, Value: s.Value})
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(points) < 2*paperTraining {
		return nil, fmt.Errorf("%d rows are too few: the experiment needs %d", len(points), 2*paperTraining)
	}
	return points, nil
}
