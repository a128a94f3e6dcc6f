package rig

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"lintel/internal/kafka/kafkatest"
)

// Process is a running or finished processor command.
type Process struct {
	*kafkatest.Child
	t              testing.TB
	HTTPAddr       string
	stdout, stderr buffer
}

// Launch starts a command of the given binary. Settings are written NAME=value,
// without LINTEL_, and later ones win; none comes from the test's environment.
// The test ends the process, and fails if it panicked or raced.
func Launch(t testing.TB, binary string, settings []string, args ...string) *Process {
	t.Helper()
	p := &Process{t: t}
	for _, setting := range settings {
		if addr, ok := strings.CutPrefix(setting, "HTTP_ADDR="); ok {
			p.HTTPAddr = addr
		}
	}
	cmd := command(binary, settings, args...)
	cmd.Stdout, cmd.Stderr = &p.stdout, &p.stderr
	var err error
	p.Child, err = kafkatest.StartChild(cmd)
	Must(t, err)
	t.Cleanup(func() {
		p.Kill()
		log := p.Log()
		for _, sign := range []string{"DATA RACE", "\ngoroutine "} {
			if at := strings.Index(log, sign); at >= 0 {
				t.Errorf("the processor crashed or raced:\n%.6000s", log[max(0, at-500):])
				return
			}
		}
		if t.Failed() {
			t.Logf("processor %s (exit code %d) wrote:\n%s", args, p.ExitCode(), log[max(0, len(log)-5000):])
		}
	})
	return p
}

func command(binary string, settings []string, args ...string) *exec.Cmd {
	cmd := exec.Command(binary, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "LINTEL_") })
	cmd.Env = append(cmd.Env, "GORACE=atexit_sleep_ms=0")
	for _, setting := range settings {
		if !strings.HasPrefix(setting, "GOGC=") { // which is the runtime's
			setting = "LINTEL_" + setting
		}
		cmd.Env = append(cmd.Env, setting)
	}
	return cmd
}

// Output returns the standard output so far.
func (p *Process) Output() string { return p.stdout.String() }

// Log returns the standard error so far.
func (p *Process) Log() string { return p.stderr.String() }

// Wait waits for the process to end and returns its exit code.
func (p *Process) Wait() int {
	p.t.Helper()
	Eventually(p.t, "the processor exits", func() bool { return !p.Running() })
	return p.ExitCode()
}

// Succeeds waits for exit code 0 and returns the standard output.
func (p *Process) Succeeds() string {
	p.t.Helper()
	if code := p.Wait(); code != 0 {
		p.t.Fatalf("the processor exited with code %d:\n%s", code, p.Log())
	}
	return p.Output()
}

// Fails waits for a failure whose message mentions every phrase.
func (p *Process) Fails(phrases ...string) {
	p.t.Helper()
	if code := p.Wait(); code <= 0 {
		p.t.Fatalf("the processor exited with code %d, want a failure", code)
	}
	Mentions(p.t, p.Output()+p.Log(), phrases...)
}

// Stop sends SIGTERM and expects a clean exit.
func (p *Process) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	p.Succeeds()
}

// Await waits for a condition, during which the process must not exit.
func (p *Process) Await(what string, holds func() bool) {
	p.t.Helper()
	Eventually(p.t, what, func() bool {
		if !p.Running() {
			p.t.Fatalf("the processor exited with code %d before %s", p.ExitCode(), what)
		}
		return holds()
	})
}

// AwaitReady waits until /readyz answers 200.
func (p *Process) AwaitReady() {
	p.t.Helper()
	p.Await("it is ready", p.Ready)
}

// AwaitPartitions waits until the process is ready and owns n partitions.
func (p *Process) AwaitPartitions(n int) {
	p.t.Helper()
	p.Await(fmt.Sprintf("it runs %d partitions", n), func() bool { return p.Metric("lintel_partitions") == float64(n) && p.Ready() })
}

// AwaitMetric waits until Metric returns the wanted value.
func (p *Process) AwaitMetric(want float64, name string, labels ...string) {
	p.t.Helper()
	p.Await(fmt.Sprintf("%s%s is %v", name, labels, want), func() bool { return p.Metric(name, labels...) == want })
}

// AwaitLog waits until the log mentions the phrase, in any case.
func (p *Process) AwaitLog(phrase string) {
	p.t.Helper()
	p.Await(fmt.Sprintf("it logs %q", phrase), func() bool { return containsFold(p.Log(), phrase) })
}

// Ready reports whether /readyz answers 200.
func (p *Process) Ready() bool {
	status, _ := p.Get("/readyz")
	return status == http.StatusOK
}

// Get asks the process's HTTP server. The status is 0 when nothing answers.
func (p *Process) Get(path string) (status int, body string) {
	client := http.Client{Timeout: 10 * time.Second}
	response, err := client.Get("http://" + p.HTTPAddr + path)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(content)
}

// Metric returns the sum of a metric's samples that have the given labels,
// written name="value", or -1 if there are none.
func (p *Process) Metric(name string, labels ...string) float64 {
	_, page := p.Get("/metrics")
	sum := -1.0
	for line := range strings.Lines(page) {
		if !strings.HasPrefix(line, name+" ") && !strings.HasPrefix(line, name+"{") ||
			slices.ContainsFunc(labels, func(label string) bool { return !strings.Contains(line, label) }) {
			continue
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
		Must(p.t, err)
		sum = max(sum, 0) + value
	}
	return sum
}

// buffer is output that may be read while it is written.
type buffer struct {
	mu    sync.Mutex
	bytes bytes.Buffer
}

func (b *buffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.bytes.Write(data)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.bytes.String()
}
