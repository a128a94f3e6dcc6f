package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"lintel/internal/kafka/client"
	"lintel/internal/kafka/kafkatest"
)

// process is a running `processor run`.
type process struct {
	*kafkatest.Child
	input *input
	group string
	addr  string
	cmd   *exec.Cmd
	log   bytes.Buffer
}

// start runs the service on an input, on defaults but for its names and the given settings. The caller kills it.
func (in *input) start(group string, settings ...string) (*process, error) {
	binary, err := in.processor()
	if err != nil {
		return nil, err
	}
	if in.binary != "" {
		binary = in.binary
	}
	p := &process{input: in, group: group, addr: kafkatest.FreeAddr()}
	p.cmd = in.command(append([]string{
		"LINTEL_BROKERS=" + in.kafka.Addrs[0],
		"LINTEL_HTTP_ADDR=" + p.addr,
		"LINTEL_INPUT_TOPIC=" + in.name,
		"LINTEL_GROUP=" + group,
		"LINTEL_PREDICTIONS_TOPIC=" + group + ".predictions",
		"LINTEL_ANOMALIES_TOPIC=" + group + ".anomalies",
		"LINTEL_DEAD_LETTER_TOPIC=" + group + ".dead-letter",
	}, settings...), binary, "run")
	p.cmd.Stderr = &p.log
	p.Child, err = kafkatest.StartChild(p.cmd)
	return p, err
}

// stop ends the process cleanly, with a checkpoint, and returns all the CPU time that it used.
func (p *process) stop() (time.Duration, error) {
	p.Signal(syscall.SIGTERM)
	if p.ExitCode() != 0 || strings.Contains(p.log.String(), "without a last checkpoint") {
		return 0, fmt.Errorf("the processor did not stop cleanly:\n%s", &p.log)
	}
	return cpuOf(p.cmd), nil
}

func cpuOf(cmd *exec.Cmd) time.Duration {
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

// metrics is /metrics, by name and labels.
type metrics map[string]float64

func (m metrics) predicted() float64 { return m[`lintel_points_total{outcome="predicted"}`] }
func (m metrics) modelled() float64 {
	return m.predicted() + m[`lintel_points_total{outcome="warming_up"}`]
}

// scraper asks for no compression, which would be charged to the service.
var scraper = http.Client{Transport: &http.Transport{DisableCompression: true}, Timeout: 10 * time.Second}

func (p *process) scrape() (metrics, error) {
	response, err := scraper.Get("http://" + p.addr + "/metrics")
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	m := metrics{}
	for line := range strings.Lines(string(text)) {
		if space := strings.LastIndexByte(line, ' '); space > 0 && line[0] != '#' {
			m[line[:space]], _ = strconv.ParseFloat(strings.TrimSpace(line[space:]), 64)
		}
	}
	return m, err
}

// await returns the first metrics of which done approves.
func (p *process) await(done func(metrics) bool) (metrics, error) {
	const patience = 10 * time.Minute
	for began := time.Now(); time.Since(began) < patience; {
		m, err := p.scrape()
		switch {
		case !p.Running():
			return nil, fmt.Errorf("the processor has exited:\n%s", &p.log)
		case m[`lintel_points_total{outcome="late"}`] > 0:
			return nil, errors.New("points were late, so the run did less than the whole job")
		case err == nil && done(m):
			return m, nil
		}
		if err := client.Sleep(p.input.ctx, 50*time.Millisecond); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("the processor was not done after %s", patience)
}

// caughtUp waits until all that was sent has been modelled, by this one process.
func (p *process) caughtUp() (metrics, error) {
	return p.await(func(m metrics) bool { return m.modelled() == float64(p.input.sent) })
}

func (p *process) ready() (metrics, error) {
	return p.await(func(m metrics) bool {
		return m["lintel_ready"] == 1 && m["lintel_partitions"] == float64(p.input.partitions)
	})
}

// peakResident is the most memory that the process has held, in bytes.
func (p *process) peakResident() (float64, error) {
	field := procField(fmt.Sprintf("%d/status", p.cmd.Process.Pid), "VmHWM")
	kib, err := strconv.ParseFloat(strings.TrimSuffix(field, " kB"), 64)
	return 1024 * kib, err
}
