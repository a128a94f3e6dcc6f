// Package release tests what users download or install: the archive, `go install`, the image,
// the Kubernetes manifests and the example alert rules.
package release

import (
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// needBuilds skips the tests that compile everything once more.
func needBuilds(t *testing.T) {
	if os.Getenv("LINTEL_TEST_RELEASE") == "" {
		t.Skip("builds a release: set LINTEL_TEST_RELEASE=1")
	}
}

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, args, err, output)
	}
	return string(output)
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	rig.Must(t, err)
	return string(content)
}

func TestTheArchiveRunsAnywhere(t *testing.T) {
	needBuilds(t)
	dir, name := t.TempDir(), "lintel-v9.8.7-"+runtime.GOOS+"-"+runtime.GOARCH
	run(t, rig.Root(), "go", "run", "./cmd/release", "--version", "v9.8.7", "--out", dir, "--targets", runtime.GOOS+"/"+runtime.GOARCH)
	want := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(read(t, dir, name+".tar.gz"))), name)
	if got := read(t, dir, "SHA256SUMS"); got != want {
		t.Errorf("SHA256SUMS is %q, want %q", got, want)
	}
	run(t, dir, "tar", "-xzf", name+".tar.gz")
	rig.Mentions(t, read(t, dir, name, "THIRD-PARTY-LICENSES"), "kafka-go", "Permission is hereby granted")
	rig.Mentions(t, read(t, dir, name, "schemas", "anomaly.schema.json"), "Lintel anomaly event")
	rig.Mentions(t, read(t, dir, name, "examples", "grafana", "lintel.json"), "lintel_band_expected")
	rig.Mentions(t, read(t, dir, name, "deploy", "kubernetes", "kustomization.yaml"), "deployment.yaml")

	binary := filepath.Join(dir, name, "processor")
	if runtime.GOOS == "linux" {
		file, err := elf.Open(binary)
		rig.Must(t, err)
		defer file.Close()
		if file.Section(".interp") != nil {
			t.Error("the binary is dynamically linked")
		}
	}
	rig.Mentions(t, run(t, dir, binary, "version"), "lintel v9.8.7,")
	tryAsANewcomer(t, binary)
}

func TestACloneInstalls(t *testing.T) {
	needBuilds(t)
	dir := t.TempDir()
	run(t, dir, "git", "clone", "--quiet", "file://"+rig.Root(), "lintel")
	t.Setenv("GOBIN", filepath.Join(dir, "bin"))
	run(t, filepath.Join(dir, "lintel"), "go", "install", "./cmd/processor")
	rig.Must(t, os.RemoveAll(filepath.Join(dir, "lintel")))
	tryAsANewcomer(t, filepath.Join(dir, "bin", "processor"))
}

// tryAsANewcomer runs `replay` and `dev` in a folder far from any source.
func tryAsANewcomer(t *testing.T, binary string) {
	t.Chdir(t.TempDir())
	csv := "timestamp,value\n"
	for i := range 800 {
		csv += fmt.Sprintf("%d,%d\n", 1772366400+60*i, 50+i*i%7+map[int]int{700: 4000}[i])
	}
	rig.Must(t, os.WriteFile("load.csv", []byte(csv), 0o600))
	rig.Mentions(t, rig.Launch(t, binary, nil, "replay", "--report", "load.html", "load.csv").Succeeds(), `"series":"load"`, `"value":4050`)
	rig.Mentions(t, read(t, "load.html"), "Lintel report: load.csv", `"value":4050`)

	dev := startDev(t, binary)
	dev.Await("it prints the demo's spike", func() bool { return strings.Contains(dev.Output(), "demo_latency_ms") })
	if status, page := dev.Get("/"); status != http.StatusOK || !strings.Contains(page, "<title>Lintel</title>") {
		t.Errorf("the page has status %d:\n%.300s", status, page)
	}
	dev.Stop()
}

func startDev(t *testing.T, binary string, args ...string) *rig.Process {
	dev := rig.Launch(t, binary, []string{"HTTP_ADDR=" + kafkatest.FreeAddr()}, append([]string{"dev", "--listen", kafkatest.FreeAddr()}, args...)...)
	dev.AwaitReady()
	return dev
}

var metricName = regexp.MustCompile(`\blintel_[a-z_]+`)

func TestTheAlertRules(t *testing.T) {
	promtool, dir := rig.Tool(t, "promtool"), filepath.Join(rig.Root(), "examples", "prometheus")
	rules, tests := read(t, dir, "alerts.yml"), read(t, dir, "alerts_test.yml")
	run(t, dir, promtool, "check", "rules", "alerts.yml")
	run(t, dir, promtool, "test", "rules", "alerts_test.yml")
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(rules, -1) {
		rig.Mentions(t, tests, `alertname="`+alert[1]+`"`)
	}

	// promtool cannot tell that a metric does not exist.
	dev := startDev(t, rig.Binary(t), "--no-demo")
	_, metrics := dev.Get("/metrics")
	for _, name := range metricName.FindAllString(rules, -1) {
		if !strings.Contains(metrics, "# TYPE "+name+" ") {
			t.Errorf("the rules use %s, which the service does not export", name)
		}
	}
}
