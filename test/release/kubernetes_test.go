package release

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// object holds the fields that the test reads, of all kinds of Kubernetes object.
type object struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Spec     struct {
		Selector map[string]any
		Ports    []struct{ TargetPort string }
		Template struct {
			Metadata struct{ Labels map[string]any }
			Spec     pod
		}
	}
}

type pod struct {
	SecurityContext struct{ RunAsUser, RunAsGroup int }
	Volumes         []struct {
		Name      string
		ConfigMap struct{ Name string }
	}
	Containers []struct {
		Image   string
		Args    []string
		EnvFrom []struct{ ConfigMapRef struct{ Name string } }
		Ports   []struct {
			Name          string
			ContainerPort int
		}
		VolumeMounts                  []struct{ Name, MountPath string }
		ReadinessProbe, LivenessProbe struct{ HTTPGet struct{ Path, Port string } }
	}
}

// kustomize builds a folder, and returns its ConfigMaps by name and its other objects by kind.
func kustomize(t *testing.T, dir string) map[string]object {
	t.Helper()
	module, tool := filepath.Join(rig.Root(), "test", "release", "kustomize"), filepath.Join(t.TempDir(), "kustomize")
	run(t, module, "go", "build", "-buildvcs=false", "-o", tool)
	objects := map[string]object{}
	for line := range strings.Lines(run(t, dir, tool, ".")) { // a warning is no JSON, and so fails too
		var o object
		if err := json.Unmarshal([]byte(line), &o); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		if o.Kind == "ConfigMap" {
			objects[o.Metadata.Name] = o
		} else {
			objects[o.Kind] = o
		}
	}
	return objects
}

func TestTheKustomizeBase(t *testing.T) {
	needBuilds(t)
	objects := kustomize(t, filepath.Join(rig.Root(), "deploy", "kubernetes"))
	template, service := objects["Deployment"].Spec.Template, objects["Service"].Spec
	budget, _ := objects["PodDisruptionBudget"].Spec.Selector["matchLabels"].(map[string]any)
	if labels := template.Metadata.Labels; len(labels) == 0 || !maps.Equal(labels, service.Selector) || !maps.Equal(labels, budget) {
		t.Errorf("the pods have %v, the service selects %v and the disruption budget %v", labels, service.Selector, budget)
	}
	container, user := template.Spec.Containers[0], template.Spec.SecurityContext
	port := container.Ports[0]
	for _, name := range []string{service.Ports[0].TargetPort, container.ReadinessProbe.HTTPGet.Port, container.LivenessProbe.HTTPGet.Port} {
		if name != port.Name {
			t.Errorf("the container has no port %q", name)
		}
	}
	rig.Mentions(t, read(t, rig.Root(), "Dockerfile"),
		fmt.Sprintf("LINTEL_HTTP_ADDR=:%d\n", port.ContainerPort), fmt.Sprintf("USER %d:%d\n", user.RunAsUser, user.RunAsGroup))
	runPod(t, objects)
}

func TestTheManualsOverlay(t *testing.T) {
	needBuilds(t)
	dir := t.TempDir()
	rig.Must(t, os.CopyFS(filepath.Join(dir, "deploy"), os.DirFS(filepath.Join(rig.Root(), "deploy"))))
	overlay := filepath.Join(dir, "my-lintel")
	rig.Must(t, os.Mkdir(overlay, 0o700))
	manual := read(t, rig.Root(), "docs", "reference", "deployment.md")
	for _, file := range regexp.MustCompile("(?s)```yaml\n# my-lintel/(\\S+)\n(.*?)```").FindAllStringSubmatch(manual, -1) {
		rig.Must(t, os.WriteFile(filepath.Join(overlay, file[1]), []byte(file[2]), 0o600))
	}
	objects := kustomize(t, overlay)
	rig.Mentions(t, objects["Deployment"].Spec.Template.Spec.Containers[0].Image, "/lintel:v")
	runPod(t, objects)
}

// runPod runs the processor as a plain process, with the pod's arguments, settings and files, and asks
// what its probes ask. Only addresses and the mounted folder are replaced.
func runPod(t *testing.T, objects map[string]object) {
	t.Helper()
	spec := objects["Deployment"].Spec.Template.Spec
	container, dir := spec.Containers[0], t.TempDir()
	mount, volume := container.VolumeMounts[0], spec.Volumes[0]
	if mount.Name != volume.Name {
		t.Fatalf("there is no volume %q", mount.Name)
	}
	for name, content := range objects[volume.ConfigMap.Name].Data {
		rig.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	help := rig.Launch(t, rig.Binary(t), nil, "help").Succeeds()
	var settings []string
	for name, value := range objects[container.EnvFrom[0].ConfigMapRef.Name].Data {
		rig.Mentions(t, help, " "+name+" ") // the processor would overlook a misspelt name
		settings = append(settings, strings.TrimPrefix(name, "LINTEL_")+"="+strings.Replace(value, mount.MountPath, dir, 1))
	}
	rig.Mentions(t, strings.Join(settings, " "), "BROKERS=", "RULES="+dir)

	p := rig.New(t, 1)
	p.Set("HTTP_ADDR=" + kafkatest.FreeAddr())
	processor := rig.Launch(t, p.Binary, append(settings, p.Settings...), container.Args...)
	for _, path := range []string{container.ReadinessProbe.HTTPGet.Path, container.LivenessProbe.HTTPGet.Path} {
		processor.Await(path+" says ok", func() bool {
			status, body := processor.Get(path)
			return status == http.StatusOK && body == "ok\n"
		})
	}
	processor.Stop()
}
