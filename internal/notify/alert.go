package notify

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// describedSeries is how many series an alert lists. A chat message has room for few.
const describedSeries = 5

var alertNames = map[string]string{"": "LintelIncident", kindNoInput: "LintelInputStopped", kindTest: "LintelTest"}

// alert is what Alertmanager's API takes.
type alert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

// alertOf returns an incident's one alert. Labels are an alert's identity, so they stay as they were
// first sent: other labels would be a second page for the same problem.
func alertOf(n notice, o *Options, now, endsAt time.Time) alert {
	startsAt := n.Started // on the points' clock, which may be fast, and Alertmanager refuses an end before the start
	if limit := slices.MinFunc([]time.Time{now, endsAt}, time.Time.Compare); startsAt.After(limit) {
		startsAt = limit
	}
	labels := map[string]string{"alertname": alertNames[n.kind], "incident": n.ID, "severity": n.first.severity.String()}
	addLabels(labels, n.first.common)
	return alert{labels, annotationsOf(n), startsAt.UTC(), endsAt.UTC(), n.link(o.ExternalURL)}
}

var (
	labelName    = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)
	notInName    = regexp.MustCompile(`[^a-zA-Z0-9_]`)
	leadingDigit = regexp.MustCompile(`^[0-9]|^$`)
)

// addLabels adds the series' labels under names that every Alertmanager accepts. A name that is taken gets
// the prefix that Prometheus uses for that. Those that need no change have first choice.
func addLabels(labels, common map[string]string) {
	var renamed []string
	for _, name := range slices.Sorted(maps.Keys(common)) {
		switch {
		case common[name] == "": // the same as no label
		case labelName.MatchString(name) && labels[name] == "":
			labels[name] = common[name]
		default:
			renamed = append(renamed, name)
		}
	}
	for _, original := range renamed {
		name := leadingDigit.ReplaceAllString(notInName.ReplaceAllString(original, "_"), "_$0")
		for labels[name] != "" {
			name = "exported_" + name
		}
		labels[name] = common[original]
	}
}

func annotationsOf(n notice) map[string]string {
	annotations := map[string]string{"summary": n.Title, "severity": n.Severity.String()}
	if n.resolved() {
		annotations["resolution"], annotations["ended"] = n.Resolution, n.Ended.UTC().Format(time.RFC3339)
	}
	if n.kind != "" {
		return annotations
	}
	var lines []string
	for _, s := range n.Series[:min(len(n.Series), describedSeries)] {
		if s.Direction == "absent" {
			lines = append(lines, s.Series+" has stopped")
		} else {
			lines = append(lines, fmt.Sprintf("%s is %s: %.6g, expected %.6g", s.Series, s.Direction, s.Value, s.Expected))
		}
	}
	if more := n.SeriesCount - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	annotations["description"] = strings.Join(lines, "\n")
	annotations["series_count"] = strconv.Itoa(n.SeriesCount)
	annotations["score"] = strconv.FormatFloat(n.Score, 'f', 2, 64)
	return annotations
}
