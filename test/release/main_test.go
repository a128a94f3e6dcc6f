package release

import (
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

func TestMain(m *testing.M) {
	rig.Main(m, func() (*kafkatest.Cluster, error) { return kafkatest.Start(1) })
}
