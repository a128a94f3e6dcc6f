package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/twmb/franz-go/pkg/kgo"

	"lintel/internal/kafka/kafkatest"
	"lintel/test/rig"
)

// loadCompose parses and validates the file with the library that Docker Compose uses.
func loadCompose(t *testing.T) types.Services {
	t.Helper()
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir:  rig.Root(),
		ConfigFiles: types.ToConfigFiles([]string{filepath.Join(rig.Root(), "docker-compose.yml")}),
	})
	rig.Must(t, err)
	return project.Services
}

func TestComposeFile(t *testing.T) {
	t.Parallel()
	services := loadCompose(t)
	kafka := services["kafka"]
	if want := "apache/kafka:" + kafkatest.Version; kafka.Image != want {
		t.Errorf("the image is %s, but the tests run %s", kafka.Image, want)
	}
	if len(kafka.Volumes) != 1 || kafka.Volumes[0].Target != *kafka.Environment["KAFKA_LOG_DIRS"] {
		t.Errorf("Kafka's data is not on its volume: %v", kafka.Volumes)
	}
	rig.Mentions(t, *kafka.Environment["KAFKA_ADVERTISED_LISTENERS"], "//localhost:"+kafka.Ports[0].Published)
	for name, service := range services {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes port %s beyond loopback", name, port.Published)
			}
		}
		for needed := range service.DependsOn {
			if services[needed].HealthCheck == nil {
				t.Errorf("%s waits for %s, which has no health check", name, needed)
			}
		}
	}
}

func TestDockerfile(t *testing.T) {
	t.Parallel()
	find := func(file, pattern string) string {
		content, err := os.ReadFile(filepath.Join(rig.Root(), file))
		rig.Must(t, err)
		match := regexp.MustCompile(pattern).FindSubmatch(content)
		if match == nil {
			t.Fatalf("%s does not match %s", file, pattern)
		}
		return string(match[1])
	}
	if image, module := find("Dockerfile", `FROM golang:(\S+)`), find("go.mod", `\ngo (\d+\.\d+)`); image != module {
		t.Errorf("the image has Go %s, and the module needs %s", image, module)
	}
	if user := find("Dockerfile", `\nUSER (\w+)`); user == "0" || user == "root" {
		t.Error("the image runs as root")
	}
}

// The services run as plain processes, with the file's own settings and
// commands. Only addresses and paths are replaced.
func TestComposeStack(t *testing.T) {
	t.Parallel()
	rig.NeedReal(t)
	services := loadCompose(t)
	local := map[string]string{} // by the file's port
	address := regexp.MustCompile(`(?:kafka|localhost|0\.0\.0\.0)?:(\d{4,5})\b`)
	alertmanager := startComposeAlertmanager(t, services["alertmanager"])
	environment := func(service, prefix string) (settings []string) {
		for name, value := range services[service].Environment {
			if *value == "http://alertmanager:"+fmt.Sprint(services["alertmanager"].Ports[0].Target) {
				settings = append(settings, strings.TrimPrefix(name, prefix)+"="+alertmanager)
			} else if name, ok := strings.CutPrefix(name, prefix); ok {
				settings = append(settings, name+"="+address.ReplaceAllStringFunc(*value, func(addr string) string {
					port := address.FindStringSubmatch(addr)[1]
					if local[port] == "" {
						local[port] = kafkatest.FreeAddr()
					}
					return local[port]
				}))
			}
		}
		return settings
	}

	kafka := services["kafka"]
	node := kafkatest.Node{ClusterID: *kafka.Environment["CLUSTER_ID"], Properties: map[string]string{}}
	for _, setting := range environment("kafka", "KAFKA_") {
		name, value, _ := strings.Cut(setting, "=")
		node.Properties[strings.ToLower(strings.ReplaceAll(name, "_", "."))] = value
	}
	delete(node.Properties, "log.dirs")
	node.Addr = local[kafka.Ports[0].Published]
	cluster, err := kafkatest.StartApache(node)
	rig.Must(t, err)
	t.Cleanup(cluster.Close)

	launch := func(service string, args []string) *rig.Process {
		return rig.Launch(t, rig.Binary(t), environment(service, "LINTEL_"), args...)
	}
	processor := launch("processor", services["processor"].Command)
	processor.AwaitReady()
	launch("processor", services["processor"].HealthCheck.Test[2:]).Succeeds()
	demo := launch("demo", services["demo"].Command)

	reader, err := cluster.NewReader("lintel.anomalies")
	rig.Must(t, err)
	defer reader.Close()
	events := 0
	rig.Must(t, reader.ReadUntil(func() bool { return events > 0 }, func(*kgo.Record) { events++ }))
	processor.Await("Alertmanager has the demo's incident", func() bool {
		alerts, _ := exec.Command(rig.Tool(t, "amtool"), "--alertmanager.url", alertmanager, "alert", "query").Output() // it may still be starting
		return strings.Contains(string(alerts), "LintelIncident")
	})
	demo.Stop()
	processor.Stop()
}

// startComposeAlertmanager runs Debian's Alertmanager with the service's command and configuration, and returns its URL.
func startComposeAlertmanager(t *testing.T, service types.ServiceConfig) string {
	t.Helper()
	addr := kafkatest.FreeAddr()
	replacements := []string{fmt.Sprintf("=:%d", service.Ports[0].Target), "=" + addr}
	for _, volume := range service.Volumes {
		if volume.Type == types.VolumeTypeVolume {
			volume.Source = t.TempDir()
		}
		replacements = append(replacements, "="+volume.Target, "="+volume.Source)
	}
	var args []string
	for _, arg := range service.Command {
		args = append(args, strings.NewReplacer(replacements...).Replace(arg))
	}
	if !slices.Contains(args, "--web.listen-address="+addr) || !slices.Contains(args, "--cluster.listen-address=") {
		t.Fatalf("Alertmanager would listen beyond loopback: %q", args)
	}
	child, err := kafkatest.StartChild(exec.Command(rig.Tool(t, "prometheus-alertmanager"), args...))
	rig.Must(t, err)
	t.Cleanup(child.Kill)
	return "http://" + addr
}
