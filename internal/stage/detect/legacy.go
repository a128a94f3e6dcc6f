package detect

import (
	"lintel/internal/metric"
	"lintel/internal/stage"
)

// Apply is Observe for cmd/evaluate, which takes its events by callback.
func (t *Table) Apply(samples []metric.Sample, _ []struct{}, out interface {
	Prediction(series, message []byte)
	Anomaly(series, message []byte, eventType string)
},
) {
	for _, o := range t.Observe(samples).Outputs {
		if o.To == stage.Anomalies {
			out.Anomaly(o.Key, o.Value, "")
		} else if o.To == stage.Predictions {
			out.Prediction(o.Key, o.Value)
		}
	}
}
