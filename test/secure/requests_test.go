package secure

import (
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"lintel/test/rig"
)

func TestBackfillNeedsRightsOnlyOnTheRequestsTopic(t *testing.T) {
	p := newPipeline(t)
	requests := p.Group + ".requests"
	createTopics(t, p)
	rig.Must(t, p.Cluster.CreateTopic(requests, 1, nil))
	restrict(t, p, leastACLs(p))
	history := p.HistoryFile(p.Take(100))
	p.Send(10)
	service := p.Start()
	service.AwaitLog("backfill and reset are off")
	p.CatchUp()
	p.Command("reset", "cpu").Fails("ACL", requests)
	service.Stop()

	restrict(t, p, []acl{{kadm.OpRead, "topic", requests}, {kadm.OpWrite, "topic", requests}, {kadm.OpDescribeConfigs, "topic", requests}})
	p.Start().AwaitReady()
	rig.Mentions(t, p.Request("backfill", history), fmt.Sprintf("taught %d of", p.Series))
}
