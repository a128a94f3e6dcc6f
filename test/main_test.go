// Package test runs the built processor against one broker: the embedded one,
// or Apache Kafka with LINTEL_TEST_KAFKA=real.
package test

import (
	"encoding/json"
	"strings"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestMain(m *testing.M) {
	rig.Main(m, func() (*kafkatest.Cluster, error) { return kafkatest.Start(1) })
}

// jsonLines decodes one value a line.
func jsonLines[T any](t *testing.T, text string) []T {
	t.Helper()
	var values []T
	for line := range strings.Lines(text) {
		var v T
		if err := json.Unmarshal([]byte(line), &v); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		values = append(values, v)
	}
	return values
}
