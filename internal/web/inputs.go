package web

import (
	"context"
	"time"
)

// emptyInputs lists the input topics that have never had a record, as one whose name is mistyped has not.
// A topic is left out if Kafka does not say in time, and is never asked about again once it has had one.
func (a *api) emptyInputs(ctx context.Context) (empty []string) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	for _, name := range a.Topics.Inputs {
		if _, known := a.usedInputs.Load(name); known {
			continue
		}
		switch unused, err := a.Cluster.Unused(ctx, name); {
		case unused:
			empty = append(empty, name)
		case err == nil:
			a.usedInputs.Store(name, true)
		}
	}
	return empty
}
