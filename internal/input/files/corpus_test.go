//go:build !race

package files

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The public corpora are one series a file, oldest first, though some repeat or rewind their times.
func TestPublicCorporaReadRowForRow(t *testing.T) {
	data := os.Getenv("LINTEL_TEST_DATA")
	if data == "" {
		t.Skip("needs the public corpora: set LINTEL_TEST_DATA")
	}
	files := 0
	err := filepath.WalkDir(filepath.Join(data, "data"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".csv" {
			return err
		}
		files++
		content, err := os.ReadFile(path)
		got := readAll(path, nil)
		rows := bytes.Count(bytes.TrimSpace(content), []byte("\n"))
		if got.err != nil || len(got.problems)+len(got.notes) > 0 || len(got.samples) != rows || !strings.HasPrefix(got.samples[0], seriesName(path)+" ") {
			t.Errorf("%s: %d samples of %d rows, %v, %v, %v", path, len(got.samples), rows, got.problems, got.notes, got.err)
		}
		return err
	})
	if err != nil || files == 0 {
		t.Fatalf("%d files, %v", files, err)
	}
}
