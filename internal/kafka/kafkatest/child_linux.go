package kafkatest

import (
	"os/exec"
	"syscall"
)

// dieWithParent covers the cases in which no cleanup runs: a panic, a time-out, kill -9.
func dieWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
