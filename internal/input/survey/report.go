package survey

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"lintel/internal/metric"
)

// A report is lines of text under headings.
type report struct {
	strings.Builder
	heading string // until its first line
}

func (r *report) line(format string, args ...any) {
	fmt.Fprintf(r, "%-10s%s\n", r.heading, fmt.Sprintf(format, args...))
	r.heading = ""
}

// Report describes the records to a person. rekeying says whether the service is set to rekey them.
func (s *Survey) Report(rekeying bool) string {
	r := &report{heading: "records"}
	if s.records == 0 {
		r.line("none to look at")
		return r.String()
	}
	r.line("%d read, with %d samples", s.records, s.total)
	r.heading = "formats"
	r.line("%s", tally(s.forms))
	if len(s.order) > 0 {
		s.reportSeries(r)
		s.reportInterval(r)
		s.reportRekeying(r, rekeying)
	}
	if r.heading = "refused"; len(s.refusals) == 0 {
		r.line("nothing")
	}
	for _, f := range s.refusals {
		r.line("%d of %d records (%s, %s), such as: %s", f.records, s.records, f.form, f.reason, f.example)
	}
	s.reportMerged(r)
	if text := s.Mapping(); text != "" {
		fmt.Fprintf(r, "\nA mapping to start from. Save it, change what is wrong, and name the file in LINTEL_MAPPING:\n\n%s", text)
	}
	return r.String()
}

// Mapping returns the text of a mapping file to start from, or nothing if none would help.
func (s *Survey) Mapping() string {
	if len(s.drafts) == 1 {
		return s.drafts[0].String()
	}
	var text strings.Builder
	for _, draft := range s.drafts {
		text.WriteString("- " + strings.ReplaceAll(strings.TrimSpace(draft.String()), "\n", "\n  ") + "\n")
	}
	return text.String()
}

// tally lists counts, the largest first.
func tally(counts map[string]int) string {
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) })
	for i, name := range names {
		names[i] = fmt.Sprintf("%s: %d", name, counts[name])
	}
	return strings.Join(names, ", ")
}

var treatments = map[metric.Kind]string{
	metric.Unmarked: "no value yet", metric.Gauge: "gauge", metric.Counter: "counter (as a rate)", metric.Delta: "delta (as a rate)",
	metric.RunningMean: "histogram mean", metric.Change: "change (as a running level)",
}

func (s *Survey) reportSeries(r *report) {
	kinds, names := map[string]int{}, map[string]bool{}
	var firstOfKind, firstOfName []*series
	for _, e := range s.order {
		kind, name := treatments[e.meter.Kind()], metric.Name(e.identity)
		if kinds[kind]++; kinds[kind] == 1 {
			firstOfKind = append(firstOfKind, e)
		} else if !names[name] {
			firstOfName = append(firstOfName, e)
		}
		names[name] = true
	}
	count := fmt.Sprint(len(s.order))
	if s.overflowed {
		count = "over " + count
	}
	r.heading = "series"
	r.line("%s; %s", count, tally(kinds))
	shown := map[*series]bool{}
	for _, e := range slices.Concat(firstOfKind, firstOfName, s.order) {
		if len(shown) < mostExamples && !shown[e] {
			shown[e] = true
			r.line("  %.200s  %s", e.identity, treatments[e.meter.Kind()])
		}
	}
}

func (s *Survey) reportInterval(r *report) {
	var intervals []time.Duration
	for _, e := range s.order {
		slices.Sort(e.times)
		var gaps []time.Duration
		for i := 1; i < len(e.times); i++ {
			gaps = append(gaps, time.Unix(0, e.times[i]).Sub(time.Unix(0, e.times[i-1])))
		}
		if slices.Sort(gaps); len(gaps) > 0 {
			intervals = append(intervals, rounded(gaps[len(gaps)/2]))
		}
	}
	slices.Sort(intervals)
	switch r.heading = "interval"; {
	case len(intervals) == 0:
		r.line("unknown: no series has two times in these records. If that stays so with more of them, a label may hold an id")
	case intervals[0] == intervals[len(intervals)-1]:
		r.line("%v", intervals[0])
	default:
		r.line("typically %v, from %v to %v", intervals[len(intervals)/2], intervals[0], intervals[len(intervals)-1])
	}
}

// rounded hides jitter.
func rounded(d time.Duration) time.Duration {
	for _, unit := range []time.Duration{time.Second, 100 * time.Millisecond, time.Millisecond} {
		if d >= 4*unit {
			return d.Round(unit)
		}
	}
	return d
}

func (s *Survey) reportRekeying(r *report, rekeying bool) {
	scattered, repeated := s.where(func(e *series) bool { return e.scattered }), s.where(func(e *series) bool { return e.samples > 1 })
	switch r.heading = "rekeying"; {
	case len(scattered) > 0:
		r.line("needed: %d of %d series are on several partitions, such as %.200s", len(scattered), len(s.order), scattered[0].identity)
		if rekeying {
			r.line("it is on")
		} else {
			r.line("set LINTEL_REKEY=true, or key the records by series or by host")
		}
	case len(repeated) == 0:
		r.line("unknown: no series comes twice in these records")
	default:
		r.line("not needed for these records: each series keeps to one partition")
	}
}

func (s *Survey) reportMerged(r *report) {
	r.heading = "merged"
	for _, a := range s.advice {
		r.line("%v", a)
	}
	clashing := s.where(func(e *series) bool { return e.clashes > 1 && 5*e.clashes >= e.samples })
	if len(clashing) > 0 {
		r.line("%d series often have different values at one time, such as %.200s; a label may be missing", len(clashing), clashing[0].identity)
	} else if len(s.advice) == 0 {
		r.line("nothing seen")
	}
}
