package bands

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"lintel/internal/metric"
	"lintel/internal/rules"
)

// identityLabel holds a series' whole identity, as events and the API spell it. It also tells apart
// series that look alike once their labels have been made valid.
const identityLabel = "lintel_series"

// labelsOf returns a series' own labels and its name, in a form that every version of Prometheus takes.
func labelsOf(identity string) prometheus.Labels {
	name, own := metric.Parse(identity)
	// Under honor_labels, an empty job and instance keep Prometheus from adding those of the
	// member. With them, a series that moves to another member would become a new one.
	labels := prometheus.Labels{"job": "", "instance": "", rules.BandLabel: validValue(name), identityLabel: validValue(identity)}
	var renamed []metric.Label
	for _, l := range own {
		if valid := validName(l.Name); valid != l.Name {
			renamed = append(renamed, metric.Label{Name: valid, Value: l.Value})
		} else {
			labels[valid] = validValue(l.Value)
		}
	}
	for _, l := range renamed { // last, so that a label that was valid keeps its name
		for labels[l.Name] != "" {
			l.Name += "_"
		}
		labels[l.Name] = validValue(l.Value)
	}
	return labels
}

func validValue(value string) string { return strings.ToValidUTF8(value, "\uFFFD") }

// validName follows the rules of Prometheus 2, which also keeps names that begin with __ for itself.
func validName(name string) string {
	name = strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, name)
	// A lone _ would gain a second one if its name were taken.
	if name == "" || name == "_" || name[0] <= '9' || strings.HasPrefix(name, "__") || name == identityLabel {
		return "key_" + name
	}
	return name
}
