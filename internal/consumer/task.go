package consumer

import (
	"context"
	"time"

	"lintel/internal/kafka/client"
)

// stopPatience is how long a finishing task tries to commit without any success.
const stopPatience = 8 * time.Second

// task is a runner at work.
type task struct {
	status *board
	finish context.CancelCauseFunc // it saves its state and ends
	revoke context.CancelFunc      // it ends at once
	done   chan struct{}
}

// startTask runs r until stopping ends. It calls fail with an error that ends the task before that.
func startTask(stopping context.Context, r *runner, fail func(error)) *task {
	t := &task{status: r.status, done: make(chan struct{})}
	var owning, reading context.Context
	owning, t.revoke = context.WithCancel(context.WithoutCancel(stopping))
	reading, t.finish = context.WithCancelCause(owning)
	context.AfterFunc(reading, func() {
		for began := time.Now(); client.Sleep(owning, 100*time.Millisecond) == nil; {
			own, output := t.status.read(), r.shared.committer.kafka.status.read()
			if time.Since(began) > stopPatience && max(silence(own, r.kafka.cluster), silence(output, r.kafka.cluster)) > stopPatience {
				r.log.Warn().Msg(noLastCheckpoint)
				t.revoke()
			}
		}
	})
	go func() {
		defer close(t.done)
		defer t.revoke()
		defer context.AfterFunc(stopping, func() { t.finish(context.Cause(stopping)) })()
		if err := r.run(owning, reading); err != nil && reading.Err() == nil {
			fail(err)
		}
	}()
	return t
}
