package files

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"time"

	"lintel/internal/metric"
)

// A stray is a lone sample dated far ahead, as by a mistyped year. Let through, it would
// make the rest of its series late.
const (
	// It leads its neighbours by more than this time, and than so many of its series' steps.
	strayLead  = float64(time.Hour)
	straySteps = 10
	// Its series' next samples are looked for among so many, however those are batched.
	strayLookAhead = 100_000
)

// skipStrays turns the strays in b into problems, one for each line.
func (r *Reader) skipStrays(b *Batch) {
	kept, named := 0, 0
	for i := range b.Samples {
		s, line := b.Samples[i], b.Lines[i]
		// The row before stands in for the series' last, so that nothing is kept for each series.
		if !r.usable || lead(s.Time, r.lastTime) > strayLead {
			if next, stray := r.isStray(s, b.Samples[i+1:]); stray {
				if line != named {
					b.problem(line, fmt.Errorf("the time %s is far ahead of the rows around it; its series goes on at %s", utc(s.Time), utc(next)))
				}
				named = line
				continue
			}
		}
		if kept < i {
			b.Samples[kept], b.Lines[kept] = s, line
		}
		r.usable, r.lastTime = true, s.Time
		kept++
	}
	b.Samples, b.Lines = b.Samples[:kept], b.Lines[:kept]
}

// isStray compares s with the row before it and with the next two times of its series,
// the first of which it returns. After a real gap, those lie ahead of s.
func (r *Reader) isStray(s metric.Sample, rest []metric.Sample) (next int64, stray bool) {
	var around []int64
	for later := range r.following(rest) {
		if later.Time == s.Time || !bytes.Equal(later.Series, s.Series) || len(around) > 0 && later.Time == around[0] {
			continue
		}
		if lead(s.Time, later.Time) <= strayLead {
			return 0, false
		}
		if around = append(around, later.Time); len(around) == 2 {
			break
		}
	}
	if r.usable {
		around = append(around, r.lastTime)
	}
	if len(around) < 2 {
		return 0, false
	}
	step := math.Abs(lead(around[0], around[1]))
	for _, t := range around {
		if lead(s.Time, t) <= straySteps*step {
			return 0, false
		}
	}
	return around[0], true
}

// following yields the rest of a batch, and then samples that it reads ahead for later
// calls of Read. It gives up on a slow pipe.
func (r *Reader) following(samples []metric.Sample) iter.Seq[*metric.Sample] {
	return func(yield func(*metric.Sample) bool) {
		deadline := time.Now().Add(longPause)
		for batch, seen, problems := 0, 0, 0; ; batch++ {
			for i := range samples {
				if seen++; seen > strayLookAhead || !yield(&samples[i]) {
					return
				}
			}
			for batch == len(r.ahead) {
				if r.err != nil || problems > strayLookAhead || !r.lines.readyBy(deadline) {
					return
				}
				var b Batch
				if r.load(&b, false); b.size() > 0 {
					r.ahead = append(r.ahead, b)
				}
			}
			samples, problems = r.ahead[batch].Samples, problems+len(r.ahead[batch].Problems)
		}
	}
}

// lead is a - b, which may not fit an int64.
func lead(a, b int64) float64 { return float64(a) - float64(b) }

func utc(t int64) string { return time.Unix(0, t).UTC().Format(time.RFC3339) }
