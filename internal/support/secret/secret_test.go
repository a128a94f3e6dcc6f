package secret

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret")
	for _, c := range []struct{ content, text, line string }{
		{"pw\n", "pw", "pw"},
		{"\ufeff p w \r\n\r\n", " p w ", " p w "},
		{"\xff\xfep\x00w\x00\r\x00\n\x00", "pw", "pw"},
		{"\ufeffp\xe9w", "p\xe9w", "p\xe9w"},
		{"p\tw\n", "p\tw", ""},
		{"p\nw\n", "p\nw", ""},
		{"\npw\n \n", "\npw\n ", "pw"},
		{"", "", ""},
	} {
		if err := os.WriteFile(path, []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		if text, err := Text("SETTING", path); text != c.text || err != nil {
			t.Errorf("the text of %q is %q, %v", c.content, text, err)
		}
		if line, err := Line("SETTING", path); line != c.line || (err != nil) != (c.line == "") {
			t.Errorf("the line of %q is %q, %v", c.content, line, err)
		}
	}
}

func TestASecretGivenAsThePathIsNotQuoted(t *testing.T) {
	if _, err := Text("SETTING", "hunter2"); err == nil || !strings.HasPrefix(err.Error(), "SETTING: ") || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
