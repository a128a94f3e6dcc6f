package secure

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"lintel/test/rig"
)

func TestProduceWithOnlyTheRightToWrite(t *testing.T) {
	p := newPipeline(t)
	restrict(t, p, []acl{{kadm.OpWrite, "topic", p.Input}})
	file := filepath.Join(t.TempDir(), "history.csv")
	rig.Must(t, os.WriteFile(file, []byte("time,value\n1700000000,1\n1700000060,2\n"), 0o600))
	for _, empty := range []bool{true, false} {
		produce := p.Command("produce", file)
		produce.Succeeds()
		if log := produce.Log(); !strings.Contains(log, "sent 2 points") || strings.Contains(log, "processor backfill") == empty || strings.Contains(log, "WARNING") {
			t.Errorf("produce said:\n%s", log)
		}
	}
}
