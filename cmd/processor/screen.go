package main

import (
	"fmt"
	"io"
	"sync"
	"time"
)

const eraseLine = "\r\x1b[K"

// screen is a command's stderr: its messages, and below them a line of progress. Any goroutine may use it.
type screen struct {
	out io.Writer

	mu      sync.Mutex
	shown   time.Time // when progress was last written
	showing bool
}

func newScreen(stderr io.Writer) *screen { return &screen{out: stderr, shown: time.Now()} }

func (s *screen) say(format string, args ...any) {
	s.hideProgress()
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintln(s.out, printable(fmt.Sprintf(format, args...)))
}

// showProgress redraws one line on a terminal. Elsewhere it writes a line now and then, so that a job's log shows that it is alive.
func (s *screen) showProgress(text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch since := time.Since(s.shown); {
	case since < 200*time.Millisecond:
	case isTerminal(s.out):
		fmt.Fprint(s.out, eraseLine, printable(text))
		s.shown, s.showing = time.Now(), true
	case since >= 30*time.Second:
		fmt.Fprintln(s.out, printable(text))
		s.shown = time.Now()
	}
}

func (s *screen) hideProgress() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.showing {
		fmt.Fprint(s.out, eraseLine)
		s.showing = false
	}
}
