// Package message writes and reads the JSON of the output topics.
package message

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"strconv"
	"time"

	"lintel/internal/metric"
	"lintel/internal/series"
)

// Prediction is a message of the predictions topic, as a subscriber reads it.
type Prediction struct {
	Series      string    `json:"series,omitempty"` // left out where a whole list is of one series
	Time        time.Time `json:"ts"`
	Value       float64   `json:"value"`
	Mean        float64   `json:"mean"`
	Stddev      float64   `json:"stddev"`
	Outlier     bool      `json:"outlier"`
	Changepoint bool      `json:"changepoint"`
	Expected    *float64  `json:"expected,omitempty"` // what is normal, while an episode is open
}

// Anomaly is a message of the anomalies topic, as a subscriber reads it.
type Anomaly struct {
	ID        string            `json:"id"`
	Type      string            `json:"type"`
	Series    string            `json:"series"`
	Name      string            `json:"name"`
	Labels    map[string]string `json:"labels"`
	Time      time.Time         `json:"ts"`
	Since     time.Time         `json:"since"`
	Value     float64           `json:"value"`
	Expected  float64           `json:"expected"`
	Lower     float64           `json:"lower"`
	Upper     float64           `json:"upper"`
	Z         float64           `json:"z"`
	Direction string            `json:"direction"`
	Score     float64           `json:"score"`
	Reason    string            `json:"reason"`
}

// AppendPrediction writes the Prediction for the point at time t.
func AppendPrediction[ID string | []byte](dst []byte, id ID, t int64, r *series.Result) []byte {
	dst = appendString(append(dst, `{"series":`...), id)
	dst = appendTime(append(dst, `,"ts":`...), t)
	dst = appendNumber(append(dst, `,"value":`...), r.Value)
	dst = appendNumber(append(dst, `,"mean":`...), r.Mean)
	dst = appendNumber(append(dst, `,"stddev":`...), r.Stddev)
	dst = strconv.AppendBool(append(dst, `,"outlier":`...), r.Outlier)
	dst = strconv.AppendBool(append(dst, `,"changepoint":`...), r.Changepoint)
	if r.InEpisode {
		dst = appendNumber(append(dst, `,"expected":`...), r.Expected)
	}
	return append(dst, '}')
}

// AppendAnomaly writes the Anomaly for an event raised by the point (t, value).
func AppendAnomaly(dst []byte, id string, t int64, value float64, e *series.Event) []byte {
	name, labels := metric.Parse(id)
	direction := "down"
	if e.Up {
		direction = "up"
	}
	dst = appendString(append(dst, `{"id":`...), eventID(id, t, value, e.Type))
	dst = appendString(append(dst, `,"type":`...), e.Type)
	dst = appendString(append(dst, `,"series":`...), id)
	dst = appendString(append(dst, `,"name":`...), name)
	dst = append(dst, `,"labels":{`...)
	for i, label := range labels {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(append(appendString(dst, label.Name), ':'), label.Value)
	}
	dst = appendTime(append(dst, `},"ts":`...), t)
	dst = appendTime(append(dst, `,"since":`...), e.Since)
	dst = appendNumber(append(dst, `,"value":`...), value)
	dst = appendNumber(append(dst, `,"expected":`...), e.Expected)
	dst = appendNumber(append(dst, `,"lower":`...), e.Lower)
	dst = appendNumber(append(dst, `,"upper":`...), e.Upper)
	dst = appendNumber(append(dst, `,"z":`...), e.Z)
	dst = appendString(append(dst, `,"direction":`...), direction)
	dst = appendNumber(append(dst, `,"score":`...), e.Score)
	dst = appendString(append(dst, `,"reason":`...), e.Reason)
	return append(dst, '}')
}

// eventID includes the value because a series may have two points at one instant.
func eventID(id string, t int64, value float64, eventType string) string {
	facts := binary.BigEndian.AppendUint64(nil, uint64(t))
	facts = binary.BigEndian.AppendUint64(facts, math.Float64bits(value))
	sum := sha256.Sum256(append(facts, eventType+"\x00"+id...))
	return hex.EncodeToString(sum[:16])
}
