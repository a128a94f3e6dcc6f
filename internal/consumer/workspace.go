package consumer

import (
	"context"
	"runtime"
	"sync"
	"time"

	"lintel/internal/kafka/client"
	"lintel/internal/stage"
)

// turnPatience is how long a task waits for a workspace before its stage gets a tick all the same.
const turnPatience = time.Second

// workspace is the memory of one fetch: a megabyte from the broker, and the records made of it.
// Partitions take turns with a few, so that buffers do not grow with their number.
type workspace struct {
	buffers client.Buffers
	records []stage.Record
}

// workspaces keeps only as many as have lately been in use at once.
var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// permit is the right to use a workspace.
type permit struct{}

// newPermits makes enough for the cores to be busy while other tasks wait for their brokers.
func newPermits() chan permit {
	free := make(chan permit, max(8, 2*runtime.GOMAXPROCS(0)))
	for range cap(free) {
		free <- permit{}
	}
	return free
}

// turn is a task's place in the line for a workspace.
type turn struct {
	free    chan permit
	granted chan permit // nil unless the task is in the line
	held    *workspace
}

// await reports whether the task has a workspace. If it has none yet, it keeps its place in the line.
func (t *turn) await(ctx context.Context) bool {
	if t.held == nil && t.awaitPermit(ctx) {
		t.held, _ = workspaces.Get().(*workspace)
	}
	return t.held != nil
}

func (t *turn) awaitPermit(ctx context.Context) bool {
	if t.granted == nil {
		select {
		case <-t.free:
			return true
		default:
		}
		t.granted = make(chan permit, 1)
		go func(granted chan<- permit) { granted <- <-t.free }(t.granted)
	}
	select {
	case <-t.granted:
		t.granted = nil
		return true
	case <-time.After(turnPatience):
	case <-ctx.Done():
	}
	return false
}

// end passes the workspace on.
func (t *turn) end() {
	if t.held != nil {
		workspaces.Put(t.held)
		t.held = nil
		t.free <- permit{}
	}
}

// leave also gives up the place in the line.
func (t *turn) leave() {
	if t.end(); t.granted != nil {
		go func(granted <-chan permit) { t.free <- <-granted }(t.granted)
		t.granted = nil
	}
}
