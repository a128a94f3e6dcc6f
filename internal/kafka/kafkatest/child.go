package kafkatest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"sync"
	"syscall"
)

// Child is a process that does not outlive the test binary.
type Child struct {
	cmd    *exec.Cmd
	exited chan struct{}
}

// StartChild starts cmd.
func StartChild(cmd *exec.Cmd) (*Child, error) {
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	c := &Child{cmd: cmd, exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // ExitCode tells the outcome
		close(c.exited)
	}()
	return c, nil
}

// Running reports whether the process is still there, paused or not.
func (c *Child) Running() bool {
	select {
	case <-c.exited:
		return false
	default:
		return true
	}
}

// ExitCode waits for the process and returns its status, or -1 if a signal ended it.
func (c *Child) ExitCode() int {
	<-c.exited
	return c.cmd.ProcessState.ExitCode()
}

// Signal sends a signal, unless the process has ended.
func (c *Child) Signal(signal syscall.Signal) { _ = c.cmd.Process.Signal(signal) }

// Kill is kill -9, and waits for the process to go.
func (c *Child) Kill() {
	c.Signal(syscall.SIGKILL)
	<-c.exited
}

// Pause freezes the process, as a long stall of its machine would.
func (c *Child) Pause() { c.Signal(syscall.SIGSTOP) }

// Resume undoes Pause.
func (c *Child) Resume() { c.Signal(syscall.SIGCONT) }

// reservations keeps FreeAddr's sockets from being collected, which would close them.
var reservations sync.Map

// FreeAddr returns a loopback address that nothing listens on, and that stays free while its
// server is starting or down. Its port lies below the ephemeral range, so no outgoing connection
// takes it. This process holds the UDP port of the same number until it ends, so no other call
// returns it, even in the tests of another package.
func FreeAddr() string {
	for range 1000 {
		if addr := fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000)); reserve(addr) {
			return addr
		}
	}
	panic("cannot listen on any loopback port")
}

func reserve(addr string) bool {
	reservation, err := net.ListenPacket("udp", addr)
	if err != nil {
		return false
	}
	reservations.Store(addr, reservation)
	listener, err := net.Listen("tcp", addr)
	return err == nil && listener.Close() == nil
}
