package secure

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// acl allows one operation on one resource.
type acl struct {
	operation kadm.ACLOperation
	kind      string // topic, group or transactional id
	name      string // a prefix for transactional ids
}

// leastACLs is the table in docs/reference/security.md, without the topics of incidents.
func leastACLs(p *rig.Pipeline) []acl {
	return []acl{
		{kadm.OpRead, "topic", p.Input},
		{kadm.OpWrite, "topic", p.Predictions},
		{kadm.OpDescribeConfigs, "topic", p.Predictions},
		{kadm.OpWrite, "topic", p.Anomalies},
		{kadm.OpDescribeConfigs, "topic", p.Anomalies},
		{kadm.OpWrite, "topic", p.DeadLetter},
		{kadm.OpDescribeConfigs, "topic", p.DeadLetter},
		{kadm.OpRead, "topic", p.Checkpoints},
		{kadm.OpWrite, "topic", p.Checkpoints},
		{kadm.OpDescribeConfigs, "topic", p.Checkpoints},
		{kadm.OpRead, "group", p.Group},
		{kadm.OpWrite, "transactional id", p.Group + "-"},
	}
}

// restrict has the pipeline run as a new user with nothing but the given ACLs.
func restrict(t *testing.T, p *rig.Pipeline, acls []acl) {
	t.Helper()
	user := p.Group
	addUser(t, p, user, kadm.ScramSha512)
	p.Set(login("scram-sha-512", user)...)
	for _, a := range acls {
		b := kadm.NewACLs().Allow("User:" + user).AllowHosts("*").Operations(a.operation).ResourcePatternType(kadm.ACLPatternLiteral)
		switch a.kind {
		case "topic":
			b.Topics(a.name)
		case "group":
			b.Groups(a.name)
		default:
			b.TransactionalIDs(a.name).ResourcePatternType(kadm.ACLPatternPrefixed)
		}
		created, err := p.Cluster.Admin.CreateACLs(t.Context(), b)
		rig.Must(t, err)
		rig.Must(t, created[0].Err)
		rig.Must(t, kafkatest.Retry(func(ctx context.Context) error {
			described, err := p.Cluster.Admin.DescribeACLs(ctx, b)
			if err == nil && len(described[0].Described) == 0 {
				err = fmt.Errorf("the broker does not know %v", a)
			}
			return err
		}))
	}
}

func createTopics(t *testing.T, p *rig.Pipeline) {
	t.Helper()
	for _, topic := range []string{p.Predictions, p.Anomalies, p.DeadLetter} {
		rig.Must(t, p.Cluster.CreateTopic(topic, 1, nil))
	}
	rig.Must(t, p.Cluster.CreateTopic(p.Checkpoints, p.Partitions, map[string]string{"cleanup.policy": "compact"}))
}

// runAcrossRestart needs every right but that to write dead letters.
func runAcrossRestart(p *rig.Pipeline) {
	p.Send(400)
	service := p.Start()
	p.CatchUp()
	service.Stop()
	p.Send(200)
	p.Start()
	p.Verify()
}

func TestLeastACLsSuffice(t *testing.T) {
	p := newPipeline(t)
	createTopics(t, p)
	restrict(t, p, leastACLs(p))
	p.Command("check").Succeeds()
	runAcrossRestart(p)

	p.Produce(&kgo.Record{Topic: p.Input, Value: []byte("{")})
	service := p.Start()
	p.CatchUp()
	if letters := p.Read(p.DeadLetter); len(letters) != 1 {
		t.Errorf("%d dead letters, want 1", len(letters))
	}

	// The page needs more rights, and their lack must not harm the service.
	if status, body := service.Get("/api/v1/anomalies"); status != http.StatusServiceUnavailable || !strings.Contains(body, "not_authorized") {
		t.Errorf("the API answered %d %s, want a refusal", status, body)
	}
	service.AwaitReady()
}

func TestLeastACLsWithRekey(t *testing.T) {
	p := newPipeline(t)
	rekeyed := p.Group + ".rekeyed"
	createTopics(t, p)
	rig.Must(t, p.Cluster.CreateTopic(rekeyed, p.Partitions, nil))
	restrict(t, p, append(leastACLs(p), acl{kadm.OpRead, "topic", rekeyed}, acl{kadm.OpWrite, "topic", rekeyed}, acl{kadm.OpDescribeConfigs, "topic", rekeyed}))
	p.Scattered = true
	p.Set("REKEY=true")
	runAcrossRestart(p)
}

func TestEachACLIsNeededAndNamed(t *testing.T) {
	t.Parallel()
	names := &rig.Pipeline{Group: "g", Input: "input", Predictions: "predictions", Anomalies: "anomalies", DeadLetter: "dead letters", Checkpoints: "checkpoints"}
	for i, a := range leastACLs(names) {
		t.Run(fmt.Sprint(a.operation, " ", a.kind, " ", a.name), func(t *testing.T) {
			p := newPipeline(t)
			createTopics(t, p)
			missing := leastACLs(p)[i]
			restrict(t, p, slices.Delete(leastACLs(p), i, i+1))
			p.Produce(&kgo.Record{Topic: p.Input, Value: []byte("{")})
			p.Send(600)

			p.Command("check").Fails("ACL", missing.kind, missing.name)

			// Two runs, since only the second has a checkpoint to read.
			service := p.Start()
			rig.Eventually(t, "it exits or saves state", func() bool { return !service.Running() || len(p.Read(p.Checkpoints)) > 0 })
			if service.Running() {
				service.Kill()
				service = p.Start()
			}
			service.Fails("ACL", missing.kind, missing.name)
		})
	}
}

func TestMissingTopicWithoutTheRightToCreateIt(t *testing.T) {
	p := newPipeline(t)
	restrict(t, p, leastACLs(p))
	p.Command("check").Fails("create", "ACL", p.Group+".")
	p.Start().Fails("create", "ACL", p.Group+".")
}

func TestRightToCreateItsOwnTopics(t *testing.T) {
	p := newPipeline(t)
	acls := leastACLs(p)
	for _, topic := range []string{p.Predictions, p.Anomalies, p.DeadLetter, p.Checkpoints} {
		acls = append(acls, acl{kadm.OpCreate, "topic", topic})
	}
	restrict(t, p, acls)
	runAcrossRestart(p)
}

// The rights that sufficed before there were incidents must go on sufficing.
func TestWithoutRightsOnTheIncidentTopics(t *testing.T) {
	for name, c := range map[string]struct {
		exist   bool
		granted []kadm.ACLOperation
		on      bool
	}{
		"none":              {false, nil, false},
		"none on ones made": {true, nil, false},
		"all but Read":      {false, []kadm.ACLOperation{kadm.OpCreate, kadm.OpWrite, kadm.OpDescribeConfigs}, false},
		"all but Create":    {false, []kadm.ACLOperation{kadm.OpRead, kadm.OpWrite, kadm.OpDescribeConfigs}, false},
		"all that it needs": {true, []kadm.ACLOperation{kadm.OpRead, kadm.OpWrite, kadm.OpDescribeConfigs}, true},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPipeline(t)
			createTopics(t, p)
			acls := leastACLs(p)
			for _, topic := range []string{p.Episodes, p.Incidents} {
				if c.exist {
					rig.Must(t, p.Cluster.CreateTopic(topic, 1, nil))
				}
				for _, operation := range c.granted {
					acls = append(acls, acl{operation, "topic", topic})
				}
			}
			restrict(t, p, acls)
			p.Send(400)
			service := p.Start()
			if p.CatchUp(); c.on {
				service.Await("it writes an incident", func() bool { return len(p.Read(p.Incidents)) > 0 })
			}
			p.Verify()
			if warnings := strings.Count(service.Log(), "To turn them on"); warnings > 1 || (warnings == 0) != c.on {
				t.Errorf("it warned %d times", warnings)
			}
		})
	}
}
