package faults

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"lintel/test/rig"
)

// A check that cannot fail proves nothing. These tests take a safeguard out of
// the processor, run a scenario that the real one passes, and expect to be caught.

// edit replaces text that occurs exactly once in a source file.
type edit struct{ file, old, new string }

// mutant builds the processor with edits, at most one a file, leaving the sources as they are.
func mutant(t *testing.T, edits ...edit) string {
	t.Helper()
	dir := t.TempDir()
	replace := map[string]string{}
	for _, e := range edits {
		path := filepath.Join(rig.Root(), e.file)
		source, err := os.ReadFile(path)
		rig.Must(t, err)
		if n := strings.Count(string(source), e.old); n != 1 {
			t.Fatalf("%s has %q %d times; bring this edit up to date", e.file, e.old, n)
		}
		replace[path] = filepath.Join(dir, strings.ReplaceAll(e.file, "/", "-"))
		rig.Must(t, os.WriteFile(replace[path], []byte(strings.Replace(string(source), e.old, e.new, 1)), 0o644))
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replace})
	rig.Must(t, err)
	overlayPath, binary := filepath.Join(dir, "overlay.json"), filepath.Join(dir, "processor")
	rig.Must(t, os.WriteFile(overlayPath, overlay, 0o644))
	rig.Must(t, rig.Build(binary, "-overlay", overlayPath))
	return binary
}

func expectCaught(t *testing.T, p *rig.Pipeline, want error) {
	t.Helper()
	err := p.Check(p.Replay(p.Taken()))
	if !errors.Is(err, want) {
		t.Fatalf("the check gave %v, want: %v", err, want)
	}
	t.Log("caught:", err)
}

func TestCheckCatchesLossOfFencing(t *testing.T) {
	p := parallel(t, 1)
	p.Binary = mutant(t,
		// Owners of a partition no longer share a transactional id,
		edit{"internal/consumer/link.go", "producer.New(l.cluster, transactionalID,", "producer.New(l.cluster, transactionalID+time.Now().Format(\"150405.000000\"),"},
		// and their commits name no generation.
		edit{"internal/producer/transaction.go", "member := progress.Member", "member := client.Member{Group: progress.Member.Group, Generation: -1}"},
		// On a slow machine the pause outlasts a request, which would save the stale owner by luck.
		edit{"internal/kafka/client/client.go", "RequestTimeout = 10 * time.Second", "RequestTimeout = 5 * time.Minute"},
	)
	// The stale owner must not learn that it is stale before it has committed.
	pauseOwner(t, p, opens(p.Predictions), is(kmsg.EndTxn))
	expectCaught(t, p, rig.ErrTwice)
}

func TestCheckCatchesSkippedReplay(t *testing.T) {
	p := parallel(t, 1)
	p.Binary = mutant(t, edit{"internal/consumer/restore.go", "r.inputs.open(r.job.inputs, replayFrom)", "r.inputs.open(r.job.inputs, liveFrom)"})
	leaveReplay(p)
	p.Send(100)
	p.Start()
	expectCaught(t, p, rig.ErrChanged)
}
