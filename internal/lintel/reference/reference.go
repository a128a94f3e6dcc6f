// Package reference gives tests the outputs of the paper's authors' program, point by point.
package reference

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"lintel/internal/lintel"
)

// The names of the cases. Those on the CPU series are public data.
var (
	Lintel = []string{"outliers-arithmetic", "outliers-geometric", "regimes-arithmetic", "regimes-materns", "cpu-ac20cd"}
	Intel  = []string{"regimes-intel-geometric", "cpu-intel"}
)

// Case is a model, its input and its expected output.
type Case struct {
	ModelPath string
	Model     lintel.ModelFile
	Rows      []Row // the first Model.PrimedWith have only a Point
}

// Row is one point and what is expected of it.
type Row struct {
	lintel.Point
	Want    lintel.Step // without Since
	Weights []float64
}

// PublicData returns the path of a file under LINTEL_TEST_DATA, or skips the test.
func PublicData(tb testing.TB, path string) string {
	tb.Helper()
	dir := os.Getenv("LINTEL_TEST_DATA")
	if dir == "" {
		tb.Skip("needs public data: set LINTEL_TEST_DATA")
	}
	return filepath.Join(dir, path)
}

// Load reads a case.
func Load(tb testing.TB, name string) Case {
	tb.Helper()
	_, source, _, _ := runtime.Caller(0)
	base := filepath.Join(filepath.Dir(source), "..", "..", "..", "testdata", "reference", name)
	if strings.HasPrefix(name, "cpu-") {
		base = PublicData(tb, filepath.Join("reference", name))
	}
	c := Case{ModelPath: base + ".json"}
	data, err := os.ReadFile(c.ModelPath)
	must(tb, err)
	c.Model, err = lintel.ParseModelFile(data)
	must(tb, err)
	for _, record := range ReadCSV(tb, base+".csv") {
		v := make([]float64, len(record))
		for i, field := range record {
			if field != "" {
				v[i], err = strconv.ParseFloat(field, 64)
				must(tb, err)
			}
		}
		c.Rows = append(c.Rows, Row{
			Point:   lintel.Point{Time: int64(math.Round(v[0] * 1e9)), Value: v[1]},
			Want:    lintel.Step{Gaussian: lintel.Gaussian{Mean: v[2], Variance: v[3]}, Outlier: v[4] == 1, Changepoint: v[5] == 1},
			Weights: v[6:],
		})
	}
	return c
}

// ReadCSV returns the records that follow a file's header.
func ReadCSV(tb testing.TB, path string) [][]string {
	tb.Helper()
	data, err := os.ReadFile(path)
	must(tb, err)
	records, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	must(tb, err)
	if len(records) < 2 {
		tb.Fatalf("%s has no rows", path)
	}
	return records[1:]
}

// Tracker is either algorithm.
type Tracker interface {
	Prime(lintel.Point)
	Observe(lintel.Point) lintel.Step
	Weights() lintel.Weights
}

// Run gives every row to a new tracker of the case's model, and checks the results.
func (c Case) Run(tb testing.TB, tracker Tracker) {
	tb.Helper()
	for _, row := range c.Rows[:c.Model.PrimedWith] {
		tracker.Prime(row.Point)
	}
	for _, row := range c.Rows[c.Model.PrimedWith:] {
		step := tracker.Observe(row.Point)
		row.Check(tb, step, tracker.Weights())
	}
}

// Check fails the test unless the flags are the row's, and the numbers are within 1e-8 of the row's.
func (r Row) Check(tb testing.TB, got lintel.Step, weights []float64) {
	tb.Helper()
	near := func(got, want float64) bool { return math.Abs(got-want) <= 1e-8*(1+math.Abs(want)) }
	ok := got.Outlier == r.Want.Outlier && got.Changepoint == r.Want.Changepoint &&
		near(got.Mean, r.Want.Mean) && near(got.Variance, r.Want.Variance)
	for k, want := range r.Weights {
		ok = ok && near(weights[k], want)
	}
	if !ok {
		tb.Fatalf("at %+v:\n got %+v, weights %v\nwant %+v, weights %v", r.Point, got, weights, r.Want, r.Weights)
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
