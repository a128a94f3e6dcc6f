package kafkatest

import (
	"crypto/sha256"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
)

// Version is the release of Apache Kafka that the tests run, unless LINTEL_TEST_KAFKA_VERSION names another.
const Version = "4.4.0"

//go:embed pom.xml
var pom []byte

var resolving sync.Mutex

// jars returns the folder of Kafka's jars in the user's cache, which Maven
// fills on first use.
func jars(version string) (string, error) {
	resolving.Lock()
	defer resolving.Unlock()
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(pom)
	dir := filepath.Join(cache, "lintel", fmt.Sprintf("kafka-%s-%x", version, sum[:4]))
	if exists(dir) {
		return dir, nil
	}
	if err := os.MkdirAll(filepath.Dir(dir), 0o755); err != nil {
		return "", err
	}

	// Test packages run side by side, so the folder appears whole or not at all.
	staging, err := os.MkdirTemp(filepath.Dir(dir), "resolving-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(staging)
	if err := os.WriteFile(filepath.Join(staging, "pom.xml"), pom, 0o644); err != nil {
		return "", err
	}
	maven := exec.Command("mvn", "--batch-mode", "--quiet", "-Dkafka.version="+version, "-DoutputDirectory="+staging,
		"org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies")
	maven.Dir = staging
	if output, err := maven.CombinedOutput(); err != nil {
		return "", fmt.Errorf("resolve Apache Kafka %s (this needs Maven and Java 17 or later): %w\n%s", version, err, output)
	}
	if err := os.Rename(staging, dir); err != nil && !exists(dir) {
		return "", err
	}
	return dir, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
