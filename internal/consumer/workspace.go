package consumer

import (
	"context"
	"runtime"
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

// newWorkspaces makes enough for the cores to be busy while other tasks wait for their brokers.
func newWorkspaces() chan *workspace {
	free := make(chan *workspace, max(8, 2*runtime.GOMAXPROCS(0)))
	for range cap(free) {
		free <- new(workspace)
	}
	return free
}

// turn is a task's place in the line for a workspace.
type turn struct {
	free    chan *workspace
	granted chan *workspace // nil unless the task is in the line
	held    *workspace
}

// await reports whether the task has a workspace. If it has none yet, it keeps its place in the line.
func (t *turn) await(ctx context.Context) bool {
	if t.held != nil {
		return true
	}
	if t.granted == nil {
		select {
		case t.held = <-t.free:
			return true
		default:
		}
		t.granted = make(chan *workspace, 1)
		go func(granted chan<- *workspace) { granted <- <-t.free }(t.granted)
	}
	select {
	case t.held = <-t.granted:
		t.granted = nil
	case <-time.After(turnPatience):
	case <-ctx.Done():
	}
	return t.held != nil
}

// end passes the workspace on.
func (t *turn) end() {
	if t.held != nil {
		t.free <- t.held
		t.held = nil
	}
}

// leave also gives up the place in the line.
func (t *turn) leave() {
	if t.end(); t.granted != nil {
		go func(granted <-chan *workspace) { t.free <- <-granted }(t.granted)
		t.granted = nil
	}
}
