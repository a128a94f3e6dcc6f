// Package headroom keeps Go's collector from doubling the memory of a large process.
//
// By default garbage may grow as large as the live heap. Ours is series state that lives
// long and has few pointers, so collecting it is cheap, and a tenth is room enough.
package headroom

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	goDefault    = 100
	leastPercent = 10
	// leastBytes spares a small heap the frequent collections that a tenth of it would cause.
	leastBytes = 128 << 20
)

// Limit fits the collector's headroom to the heap until ctx ends. It does nothing if
// GOGC or GOMEMLIMIT is set.
func Limit(ctx context.Context) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	ticker := time.NewTicker(100 * time.Millisecond) // a restore grows the heap by a gigabyte in a second
	defer ticker.Stop()
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for current := goDefault; ; {
		metrics.Read(live)
		if wanted := percent(live[0].Value.Uint64()); wanted != current {
			debug.SetGCPercent(wanted)
			current = wanted
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// percent is the GOGC for a live heap of so many bytes.
func percent(live uint64) int {
	return int(max(100*leastBytes/max(live, leastBytes), leastPercent))
}
