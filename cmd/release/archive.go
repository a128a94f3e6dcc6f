package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

const binary = "processor"

// companions go into the archive beside the binary, those of them that exist.
var companions = []string{"README.md", "LICENSE", "docs", "schemas", "examples", "deploy"}

// contents builds for one target, and returns the archive's files by path.
func contents(version, target string) (map[string][]byte, error) {
	system, architecture, _ := strings.Cut(target, "/")
	// The baseline instruction sets, whatever this machine prefers: faster paths are chosen at run time.
	env := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + architecture, "GOAMD64=v1", "GOARM64=v8.0"}
	dir, err := os.MkdirTemp("", "lintel-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	built := filepath.Join(dir, binary)
	if _, err := output(env, "go", "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w -X main.version="+version, "-o", built, "./cmd/processor"); err != nil {
		return nil, err
	}

	files := map[string][]byte{}
	if files[binary], err = os.ReadFile(built); err != nil {
		return nil, err
	}
	if files["THIRD-PARTY-LICENSES"], err = licenses(env); err != nil {
		return nil, err
	}
	err = fs.WalkDir(os.DirFS("."), ".", func(path string, entry fs.DirEntry, err error) error {
		top, _, _ := strings.Cut(path, "/")
		switch wanted := path == "." || slices.Contains(companions, top); {
		case err == nil && entry.IsDir() && !wanted:
			return fs.SkipDir
		case err == nil && !entry.IsDir() && wanted && filepath.Ext(path) != ".go":
			files[path], err = os.ReadFile(path)
		}
		return err
	})
	return files, err
}

var licenseName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

// licenses gathers the notices that the libraries in the binary require to go with it.
func licenses(env []string) ([]byte, error) {
	listed, err := output(env, "go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}", "./cmd/processor")
	if err != nil {
		return nil, err
	}
	root, err := output(env, "go", "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	dirs := map[string]string{"Go": root}
	for line := range strings.Lines(listed) {
		if module, dir, ok := strings.Cut(strings.TrimSpace(line), "\t"); ok {
			dirs[module] = dir
		}
	}
	var text []byte
	for _, module := range slices.Sorted(maps.Keys(dirs)) {
		entries, err := os.ReadDir(dirs[module])
		if err != nil {
			return nil, err
		}
		entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.IsDir() || !licenseName.MatchString(e.Name()) })
		if len(entries) == 0 {
			fmt.Fprintf(os.Stderr, "warning: found no licence file of %s\n", module)
		}
		for _, entry := range entries {
			license, err := os.ReadFile(filepath.Join(dirs[module], entry.Name()))
			if err != nil {
				return nil, err
			}
			text = fmt.Appendf(text, "==== %s: %s\n\n%s\n", module, entry.Name(), license)
		}
	}
	return text, nil
}

// pack makes a .tar.gz of files in one folder. It has no owner and a fixed time, so equal files give equal bytes.
func pack(folder string, files map[string][]byte) ([]byte, error) {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipper)
	for _, path := range slices.Sorted(maps.Keys(files)) {
		header := &tar.Header{Name: folder + "/" + path, Size: int64(len(files[path])), Mode: 0o644, ModTime: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
		if path == binary {
			header.Mode = 0o755
		}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(files[path]); err != nil {
			return nil, err
		}
	}
	if err := archive.Close(); err != nil {
		return nil, err
	}
	if err := zipper.Close(); err != nil {
		return nil, err
	}
	return packed.Bytes(), nil
}
