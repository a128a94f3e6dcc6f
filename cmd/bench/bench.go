package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

// bench is what the parts of one run share.
type bench struct {
	baseline string // another build of the processor
	ctx      context.Context
	out      io.Writer
	quick    bool
	data     string
	dir      string // for files that end with the run

	binary   string  // of the processor, once built
	kafka    *broker // once started
	fullLoad float64 // messages a second, once measured
}

func (b *bench) close() {
	if b.kafka != nil {
		b.kafka.close()
	}
	os.RemoveAll(b.dir)
}

// size is n in a full run.
func (b *bench) size(n int) int {
	if b.quick {
		return n / 10
	}
	return n
}

// rounds is how often a measurement is repeated for its median.
func (b *bench) rounds() int {
	if b.quick {
		return 1
	}
	return 3
}

func (b *bench) report(what, format string, args ...any) {
	fmt.Fprintf(b.out, "  %-52s %s\n", what, fmt.Sprintf(format, args...))
}

func atLeast(value, target float64) string { return verdict(value >= target, "at least", target) }
func atMost(value, target float64) string  { return verdict(value <= target, "at most", target) }

func verdict(met bool, bound string, target float64) string {
	if met {
		return fmt.Sprintf("(%s %g: met)", bound, target)
	}
	return fmt.Sprintf("(%s %g: MISSED)", bound, target)
}

// quantile sorts values.
func quantile(values []float64, q float64) float64 {
	slices.Sort(values)
	return values[min(int(q*float64(len(values))), len(values)-1)]
}

func median(values []float64) float64 { return quantile(values, 0.5) }

// cpuTime is the user and system time that the whole process spends during work.
func cpuTime(work func()) time.Duration {
	used := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a wrong argument
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	before := used()
	work()
	return used() - before
}

func nanosEach(d time.Duration, n int) float64 { return float64(d) / float64(n) }

// command runs with none of the user's LINTEL_ variables, so that defaults are defaults.
func (b *bench) command(env []string, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(b.ctx, name, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "LINTEL_") })
	cmd.Env = append(cmd.Env, env...)
	return cmd
}

// output runs cmd to its end.
func output(cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", filepath.Base(cmd.Args[0]), err, stdout, &stderr)
	}
	return string(stdout), nil
}

// processor builds the program on first use, and returns its path.
func (b *bench) processor() (string, error) {
	if b.binary == "" {
		path := filepath.Join(b.dir, "processor")
		if _, err := output(b.command(nil, "go", "build", "-o", path, "lintel/cmd/processor")); err != nil {
			return "", err
		}
		b.binary = path
	}
	return b.binary, nil
}

// procField is the value of a "name: value" line of a file in /proc, or empty.
func procField(path, name string) string {
	text, _ := os.ReadFile(filepath.Join("/proc", path))
	if found := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*)`).FindSubmatch(text); found != nil {
		return string(found[1])
	}
	return ""
}

func machine() string {
	load, _ := os.ReadFile("/proc/loadavg")
	lastMinute, _, _ := strings.Cut(string(load), " ")
	return fmt.Sprintf("%s, %d cores, %s of memory, %s/%s, %s; load %s",
		procField("cpuinfo", "model name"), runtime.NumCPU(), procField("meminfo", "MemTotal"), runtime.GOOS, runtime.GOARCH, runtime.Version(), lastMinute)
}
