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

// Take waits for a turn. If it succeeds, the caller must call Release.
func (t Turns) Take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-time.After(longestWait):
		return ErrBusy
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Release gives a turn back.
func (t Turns) Release() { <-t }
