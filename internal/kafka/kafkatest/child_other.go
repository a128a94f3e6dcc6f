//go:build !linux

package kafkatest

import "os/exec"

// dieWithParent has no equivalent outside Linux; the tests' cleanup ends their children.
func dieWithParent(*exec.Cmd) {}
