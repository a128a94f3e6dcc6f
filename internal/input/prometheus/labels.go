package prometheus

import (
	"context"
	"errors"
	"slices"

	"go.yaml.in/yaml/v3"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
)

// findExternalLabels reads the labels that Prometheus adds to what it sends by remote write, but not to its answers.
func (r *Reader) findExternalLabels(ctx context.Context) {
	var status struct{ YAML string }
	var config struct {
		Global struct {
			Labels map[string]string `yaml:"external_labels"`
		}
		RemoteWrite []struct {
			Relabel []struct{ Action string } `yaml:"write_relabel_configs"`
		} `yaml:"remote_write"`
	}
	err := r.client.get(ctx, "status/config", nil, &status)
	if err == nil {
		err = yaml.Unmarshal([]byte(status.YAML), &config)
	}
	if err != nil {
		if !errors.Is(err, errNoAPI) { // other servers have no such route, and no such labels
			r.note("cannot read the server's configuration, so give any external labels with --label")
		}
		return
	}
	var shown metric.Builder
	for name, value := range config.Global.Labels {
		if !slices.ContainsFunc(r.options.Labels, func(l metric.Label) bool { return l.Name == name }) {
			r.external = append(r.external, metric.Label{Name: name, Value: value})
			shown.Add([]byte(name), []byte(value))
		}
	}
	if labels := shown.AppendLabels(nil); len(labels) > 0 {
		r.note("adding the external labels %s, as remote write does; --label NAME= leaves one out", labels)
	}
	for _, remote := range config.RemoteWrite {
		for _, rule := range remote.Relabel {
			if rule.Action != "keep" && rule.Action != "drop" {
				r.note("the server's write_relabel_configs are not applied here; if they change labels on the way to Kafka, do the same with --label")
			}
		}
	}
}

// relabel returns a new copy of an identity, with the external labels that it lacks and those of --label.
func (r *Reader) relabel(series []byte) ([]byte, error) {
	var b metric.Builder
	name := b.Split(series)
	for _, label := range r.external {
		if len(b.Value(label.Name)) == 0 {
			b.Add([]byte(label.Name), []byte(label.Value))
		}
	}
	for _, label := range r.options.Labels {
		b.Add([]byte(label.Name), []byte(label.Value))
	}
	return decode.AppendIdentity(nil, &b, name)
}
