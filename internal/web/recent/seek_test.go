package recent

import (
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

func TestAnOldPeriodIsFoundWithoutReadingAllThatFollows(t *testing.T) {
	w := newTopic(t, 1)
	w.write(kgo.TryCommit, slices.Concat(
		predictions(0, 4000, "steady", "gone"), predictions(4000, 20_000, "steady"),
		predictions(0, 3000, "loaded"), // history that was written long after its time
		predictions(20_000, 36_000, "steady"),
	)...)
	reader := NewPoints(Topic{Cluster: connection, Name: w.name})
	for _, c := range []struct {
		series         string
		from, to, want int
	}{{"steady", 1000, 1049, 50}, {"steady", 19_990, 20_009, 20}, {"steady", 35_990, 99_999, 10}, {"gone", 3990, 5000, 10}, {"loaded", 100, 129, 30}, {"none", 1, 9, 0}} {
		period := Period{time.Unix(int64(c.from), 0), time.Unix(int64(c.to), 0)}
		for tries := 1; ; tries++ { // a slow machine may run out of time
			scan, err := reader.Scan(t.Context(), c.series, everything, period, 100)
			must(t, err)
			read := scan.Covered.To - scan.Covered.From
			if scan.End == EndStart && read <= 3*firstWindow {
				expectValues(t, scan.Points, c.from, c.from+c.want)
				break
			}
			if tries == 5 {
				t.Fatalf("%+v: it read %d offsets, and ended by %s", c, read, scan.End)
			}
		}
	}
}
