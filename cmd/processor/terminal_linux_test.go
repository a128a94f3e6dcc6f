package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"lintel/test/rig"
)

func TestReplayPrintsATableOnATerminal(t *testing.T) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer screen.Close()
	rig.Must(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	rig.Must(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_WRONLY|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	status := make(chan int, 1)
	go func() {
		defer terminal.Close()
		status <- Run(t.Context(), []string{"replay", "../../examples/latency.csv"}, nil, terminal, io.Discard)
	}()
	shown, _ := io.ReadAll(screen) // the terminal's closing ends it with an error
	if text := string(shown); <-status != 0 || !strings.HasPrefix(text, "TIME (UTC)") || !strings.Contains(text, "changepoint") || strings.Contains(text, `":`) {
		t.Errorf("got %s", text)
	}
}
