package board

import (
	"cmp"
	"slices"

	"lintel/internal/message"
	"lintel/internal/metric"
)

// mostLeading is how many of an incident's series get a chart.
const mostLeading = 6

// Incident is a message with more said of its series.
type Incident struct {
	*message.Incident
	Series []Series `json:"series"`
}

// Series is one of an incident's series, with its identity in parts.
type Series struct {
	message.IncidentSeries
	Name    string            `json:"name"`
	Labels  map[string]string `json:"labels"`
	Leading bool              `json:"leading"`
}

// Show marks the leading series. The metrics take turns at that, because
// six charts of one metric would hide that another has moved too.
func Show(m *message.Incident) Incident {
	shown := Incident{m, make([]Series, len(m.Series))}
	order, turn := make([]int, len(m.Series)), make([]int, len(m.Series))
	seen := map[[2]string]int{}
	for i, s := range m.Series {
		name, labels := Identify(s.Series)
		shown.Series[i] = Series{IncidentSeries: s, Name: name, Labels: labels}
		kind := [2]string{name, s.Direction}
		order[i], turn[i] = i, seen[kind]
		seen[kind]++
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(turn[a], turn[b]) })
	for _, i := range order[:min(len(order), mostLeading)] {
		shown.Series[i].Leading = true
	}
	return shown
}

// Identify splits a series' identity as an anomaly event does.
func Identify(series string) (name string, labels map[string]string) {
	name, pairs := metric.Parse(series)
	labels = make(map[string]string, len(pairs))
	for _, label := range pairs {
		labels[label.Name] = label.Value
	}
	return name, labels
}
