// Package rig runs the processor as its users do, as processes against a Kafka
// cluster, and holds what it commits against `processor replay`.
package rig

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"lintel/internal/kafka/kafkatest"
)

var (
	binDir        string
	sharedCluster func() (*kafkatest.Cluster, error)
)

// Main runs a package's tests. They share one cluster, started on first use.
func Main(m *testing.M, start func() (*kafkatest.Cluster, error)) {
	// The tests mostly wait, so more run at once than there are cores. The command line still wins.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	var err error
	if binDir, err = os.MkdirTemp("", "lintel-bin-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binDir)

	var started *kafkatest.Cluster
	sharedCluster = sync.OnceValues(func() (_ *kafkatest.Cluster, err error) {
		started, err = start()
		return started, err
	})
	m.Run()
	if started != nil {
		started.Close()
	}
}

// Cluster returns the package's shared cluster.
func Cluster(t testing.TB) *kafkatest.Cluster {
	t.Helper()
	c, err := sharedCluster()
	Must(t, err)
	return c
}

// NeedReal skips the test unless this run asks for Apache Kafka.
func NeedReal(t testing.TB) {
	t.Helper()
	if !kafkatest.Real() {
		t.Skip("runs on Apache Kafka only: set LINTEL_TEST_KAFKA=real")
	}
}

// Tool returns the path of a program. Its absence fails a run on Apache Kafka,
// and skips the test in a run that may have only Go.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil && !kafkatest.Real() {
		t.Skip(err)
	}
	Must(t, err)
	return path
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits until the condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(kafkatest.Patience); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v until %s", kafkatest.Patience, what)
		}
	}
}

// Mentions fails the test unless text holds every phrase, in any case.
func Mentions(t testing.TB, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !containsFold(text, phrase) {
			t.Errorf("%q is not mentioned in:\n%s", phrase, text)
		}
	}
}

func containsFold(text, phrase string) bool {
	return strings.Contains(strings.ToLower(text), strings.ToLower(phrase))
}

// Root returns the module's folder.
var Root = sync.OnceValue(func() string {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		panic(err)
	}
	return filepath.Dir(strings.TrimSpace(string(goMod)))
})

// Binary returns the path of the processor, built on first use.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := binary()
	Must(t, err)
	return path
}

var binary = sync.OnceValues(func() (string, error) {
	// go test reuses a result until a file that the test itself looked at changes.
	for _, dir := range []string{"cmd", "internal"} {
		err := filepath.WalkDir(filepath.Join(Root(), dir), func(path string, _ fs.DirEntry, _ error) error {
			_, err := os.Stat(path)
			return err
		})
		if err != nil {
			return "", err
		}
	}
	path := filepath.Join(binDir, "processor")
	return path, Build(path)
})

// Build builds the processor, with the race detector if the test has it.
func Build(path string, flags ...string) error {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		flags = append(flags, "-race")
	}
	cmd := exec.Command("go", slices.Concat([]string{"build", "-buildvcs=false", "-o", path}, flags, []string{"./cmd/processor"})...)
	cmd.Dir = Root()
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build the processor: %w\n%s", err, output)
	}
	return nil
}
