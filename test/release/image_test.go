package release

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

const certificates = "/etc/ssl/certs/ca-certificates.crt"

// buildah builds and runs images without a container engine or a registry, in a store of its own.
type buildah struct {
	t     *testing.T
	path  string
	store []string // the flags that choose it
}

func newBuildah(t *testing.T) *buildah {
	path, dir := rig.Tool(t, "buildah"), t.TempDir()
	if os.Geteuid() != 0 {
		t.Fatal("the image cannot be tested: buildah needs root, to mount folders and to run the image as its user")
	}
	return &buildah{t, path, []string{"--storage-driver", "vfs", "--root", filepath.Join(dir, "root"), "--runroot", filepath.Join(dir, "run")}}
}

func (b *buildah) do(args ...string) string {
	b.t.Helper()
	var complaint strings.Builder
	cmd := exec.Command(b.path, slices.Concat(b.store, args)...)
	cmd.Stderr = &complaint
	output, err := cmd.Output()
	if err != nil {
		if text := strings.ToLower(complaint.String()); strings.Contains(text, "not permitted") || strings.Contains(text, "permission denied") {
			b.t.Error("buildah seems to lack a privilege here: it must be able to make a mount namespace, mount and chroot")
		}
		b.t.Fatalf("buildah %s: %v\n%s%s", args, err, output, &complaint)
	}
	return strings.TrimSpace(string(output))
}

// build builds the Dockerfile as it is. Its base is a stand-in with this machine's shell and certificates.
// Go and its caches are mounted into that, so nothing is downloaded and little is compiled again.
func (b *buildah) build(image, version string) {
	b.t.Helper()
	base := b.do("from", "scratch")
	root := b.do("mount", base)
	libraries := regexp.MustCompile(`/\S+`).FindAllString(run(b.t, "", "ldd", "/bin/sh"), -1)
	run(b.t, "", "cp", slices.Concat([]string{"--parents", "--dereference", "/bin/sh", certificates}, libraries, []string{root})...)
	rig.Must(b.t, os.Mkdir(filepath.Join(root, "tmp"), 0o777))
	b.do("config", "--env", "PATH=/GOROOT/bin:/bin", "--env", "GOCACHE=/GOCACHE", "--env", "GOMODCACHE=/GOMODCACHE",
		"--env", "GOPROXY=off", "--env", "GOTOOLCHAIN=local", base)
	b.do("commit", "--rm", base, regexp.MustCompile(`FROM (\S+) AS build`).FindStringSubmatch(read(b.t, rig.Root(), "Dockerfile"))[1])

	run(b.t, rig.Root(), "go", "mod", "download")
	args := []string{"build", "--isolation", "chroot", "--pull-never", "--build-arg", "VERSION=" + version, "--tag", image}
	for _, folder := range []string{"GOROOT", "GOCACHE", "GOMODCACHE"} {
		args = append(args, "--volume", strings.TrimSpace(run(b.t, rig.Root(), "go", "env", folder))+":/"+folder)
	}
	b.do(append(args, rig.Root())...)
}

// start runs a command in a container. The settings are as for rig.Launch.
func (b *buildah) start(container string, settings []string, command ...string) *rig.Process {
	args := slices.Concat(b.store, []string{"run", "--isolation", "chroot"})
	for _, setting := range settings {
		args = append(args, "--env", "LINTEL_"+setting)
	}
	return rig.Launch(b.t, b.path, settings, slices.Concat(args, []string{container, "--"}, command)...)
}

func TestTheImageDoesTheJob(t *testing.T) {
	needBuilds(t)
	b := newBuildah(t)
	b.build("lintel", "v9.8.7")
	var image struct {
		OCIv1 struct {
			Config struct{ Entrypoint, Cmd, Env []string }
		}
	}
	rig.Must(t, json.Unmarshal([]byte(b.do("inspect", "--type", "image", "lintel")), &image))
	config := image.OCIv1.Config
	if !slices.Contains(config.Env, "LINTEL_HTTP_ADDR=:8080") {
		t.Errorf("a published port would not reach the service: %q", config.Env)
	}
	container := b.do("from", "--pull-never", "lintel")
	root := b.do("mount", container)
	rig.Mentions(t, read(t, root, certificates), "BEGIN CERTIFICATE")
	start := func(settings []string, args ...string) *rig.Process {
		return b.start(container, settings, slices.Concat(config.Entrypoint, args)...)
	}
	rig.Mentions(t, start(nil, "version").Succeeds(), "lintel v9.8.7,")

	p := rig.New(t, 2)
	p.Set("TIMEZONE=Europe/Berlin")
	settings := slices.Concat(p.Settings, []string{"HTTP_ADDR=" + kafkatest.FreeAddr()})
	service := start(settings, config.Cmd...)
	service.AwaitReady()
	pid := processIn(t, root)
	process, err := os.FindProcess(pid)
	rig.Must(t, err)
	t.Cleanup(func() { _ = process.Kill() }) // it has ended already, unless the test failed
	rig.Mentions(t, read(t, fmt.Sprintf("/proc/%d/status", pid)), "Uid:\t65532\t65532", "Gid:\t65532\t65532")
	start(settings, "health").Succeeds()

	p.Send(500)
	rig.Eventually(t, "the service has raised an event", func() bool { return len(p.Read(p.Anomalies)) > 0 })
	_, page := service.Get("/")
	rig.Mentions(t, page, "<title>Lintel</title>")
	rig.Must(t, process.Signal(syscall.SIGTERM))
	service.Succeeds()
	rig.Mentions(t, service.Log(), `"message":"stopped"`)
}

// processIn finds the processor that runs from a container's files, so that the test can signal it as an engine would.
func processIn(t *testing.T, root string) int {
	t.Helper()
	binary, err := os.Stat(filepath.Join(root, "processor"))
	rig.Must(t, err)
	running, err := filepath.Glob("/proc/[0-9]*/exe")
	rig.Must(t, err)
	for _, path := range running {
		if file, err := os.Stat(path); err == nil && os.SameFile(file, binary) {
			pid, err := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			rig.Must(t, err)
			return pid
		}
	}
	t.Fatal("no process runs the container's processor")
	return 0
}
