// Package turns limits how many costly requests run at once, so that detection keeps its share of the machine.
package turns

import (
	"context"
	"errors"
	"time"
)

const longestWait = 3 * time.Second

// ErrBusy means that a request did not get its turn in time.
var ErrBusy = errors.New("too many requests of this kind at once; try again in a moment")

// Turns has room for as many requests as may run at once.
type Turns chan struct{}

// Take waits a short while for a turn. If it succeeds, the caller must call Release.
func (t Turns) Take(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, longestWait, ErrBusy)
	defer cancel()
	return t.Await(ctx)
}

// Await is Take for a caller that waits as long as ctx lasts.
func (t Turns) Await(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Release gives a turn back.
func (t Turns) Release() { <-t }
