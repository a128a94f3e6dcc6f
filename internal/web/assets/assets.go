// Package assets holds what the live page and the report share: the styles, the chart and the
// tables, and the one self-contained HTML document that carries them.
//
// Users' text reaches a document only as JSON, and its scripts make only text nodes of it.
package assets

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"html"
	"strings"
	"text/template"
)

//go:embed static
var files embed.FS

// scripts share one scope, in this order.
var scripts = []string{
	"dom.js", "format.js", "axes.js", "plot.js", "chart.js", "events.js", "model.js", "timeline.js", "incidents.js", "incident.js", "shell.js",
}

var frame = template.Must(template.New("").Parse(asset("frame.html")))

func asset(name string) string {
	content, err := files.ReadFile("static/" + name)
	if err != nil {
		panic(err) // the names are constants
	}
	return string(content)
}

// Document is a page that loads nothing.
type Document struct {
	Title  string
	Script string // runs after the shared scripts
	Data   any    // for the script, as the JSON in the element #data
	Live   bool   // the script may call the server that it came from
}

// Render returns the document's HTML. Its content security policy admits its own script and style alone.
func (d Document) Render() ([]byte, error) {
	data, err := json.Marshal(d.Data) // which escapes <, so that no text can end its element
	if err != nil {
		return nil, err
	}
	script := "'use strict';\n"
	for _, name := range scripts {
		script += asset(name)
	}
	// A browser hashes what is left after it has turned CRLF, as in a Windows checkout, into LF.
	script = strings.ReplaceAll(script+d.Script, "\r\n", "\n")
	style := strings.ReplaceAll(asset("style.css"), "\r\n", "\n")

	policy := "default-src 'none'; script-src " + hash(script) + "; style-src " + hash(style) +
		"; img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
	if d.Live {
		policy += "; connect-src 'self'"
	}
	var out bytes.Buffer
	err = frame.Execute(&out, map[string]string{
		"Title": html.EscapeString(d.Title), "Policy": policy, "Style": style, "Script": script, "Data": string(data),
	})
	return out.Bytes(), err
}

func hash(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
