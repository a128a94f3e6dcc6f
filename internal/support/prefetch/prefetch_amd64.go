//go:build !purego

package prefetch

import "unsafe"

// lines fetches the cache lines that hold the bytes from p on.
//
//go:noescape
func lines(p unsafe.Pointer, bytes uintptr)
