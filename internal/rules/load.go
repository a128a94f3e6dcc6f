package rules

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"lintel/internal/metric"
	"lintel/internal/series"
)

// A loader walks the YAML of one file and collects its faults.
type loader struct {
	path   string
	faults []error
	models map[string]*series.Model
}

// Parse reads the text of a rules file, which may be empty. The path names it in errors, and
// is where model files are looked for. The error lists every fault, each with its line.
func Parse(path string, text []byte, defaults series.Config) (*Set, error) {
	set := &Set{defaults: Rule{Series: defaults}}
	l := loader{path: path, models: map[string]*series.Model{}}
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, syntaxError(path, text, err)
		}
		for _, root := range document.Content {
			set.entries = append(set.entries, l.entries(root)...)
		}
	}
	if len(l.faults) > 0 {
		return nil, errors.Join(l.faults...)
	}
	return set, nil
}

// syntaxError gives a line to every error of the YAML parser, which has none for a fault
// in the first line or for an unknown alias. An unquoted *_total reads as such an alias.
func syntaxError(path string, text []byte, err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	line := 1
	if rest, ok := strings.CutPrefix(message, "unknown anchor '"); ok {
		alias, _, _ := strings.Cut(rest, "'")
		before, _, _ := bytes.Cut(text, []byte("*"+alias))
		line += bytes.Count(before, []byte("\n"))
	}
	if strings.Contains(message, "unknown anchor") || strings.Contains(message, "alphabetic or numeric character") {
		message += ` (a pattern that begins with * needs quotes, as in "*_total")`
	}
	lines := bytes.Split(text, []byte("\n"))
	if i := slices.IndexFunc(lines, func(l []byte) bool { return !utf8.Valid(l) }); i >= 0 && strings.Contains(message, "UTF-8") {
		line, message = i+1, "this is not UTF-8: save the file in that encoding"
	}
	if i := slices.IndexFunc(lines, indentedByTab); i >= 0 && strings.Contains(message, "cannot start any token") {
		message += fmt.Sprintf(" (line %d is indented with a tab, and YAML needs spaces)", i+1)
	}
	if !strings.HasPrefix(message, "line ") {
		message = fmt.Sprintf("line %d: %s", line, message)
	}
	return fmt.Errorf("%s: %s", path, message)
}

func indentedByTab(line []byte) bool { return bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte("\t")) }

func (l *loader) fault(at *yaml.Node, format string, args ...any) {
	l.faults = append(l.faults, fmt.Errorf("%s: line %d: %s", l.path, at.Line, fmt.Sprintf(format, args...)))
}

// entries reads a list of rules, which may stand under the key "rules".
func (l *loader) entries(node *yaml.Node) (entries []entry) {
	list := node
	if node.Kind == yaml.MappingNode {
		list = nil
		for key, value := range l.members(node, "the file") {
			if key.Value == "rules" {
				list = value
			} else {
				l.fault(key, `unknown key %q: the file holds a list under "rules"`, key.Value)
			}
		}
	}
	if list == nil || isNull(list) {
		return nil
	}
	if list.Kind != yaml.SequenceNode {
		l.fault(list, "expected a list of rules, each beginning with a dash")
		return nil
	}
	for _, item := range list.Content {
		entries = append(entries, l.entry(resolve(item)))
	}
	return entries
}

func (l *loader) entry(node *yaml.Node) (e entry) {
	faults := len(l.faults)
	e.place = fmt.Sprintf("%s:%d", l.path, node.Line)
	for key, value := range l.members(node, "a rule") {
		read, known := settings[key.Value]
		switch {
		case key.Value == "match":
			l.match(value, &e)
		case key.Value == "name" || key.Value == "labels":
			l.fault(key, `unknown key %q: it belongs under "match"`, key.Value)
		case !known:
			l.fault(key, "unknown key %q: a rule has match, %s", key.Value, settingNames())
		case value.Kind != yaml.ScalarNode || isNull(value):
			l.fault(key, "%s needs one value", key.Value)
		default:
			if set, err := read(l, value.Value); err != nil {
				l.fault(value, "%s: %v", key.Value, err)
			} else {
				e.settings = append(e.settings, set)
			}
		}
	}
	if len(e.settings) == 0 && len(l.faults) == faults {
		l.fault(node, "the rule sets nothing")
	}
	return e
}

// match reads {name: ..., labels: {...}}, or the same written like a series.
func (l *loader) match(node *yaml.Node, e *entry) {
	if node.Kind == yaml.ScalarNode && !isNull(node) && node.Value != "" {
		name, labels := metric.Parse(node.Value)
		if strings.Contains(name, "{") || strings.Contains(node.Value, `!="`) {
			l.fault(node, `%q is not written like cpu{host="web-*"}; = is the only operator`, node.Value)
		} else if name != "" {
			e.name = regexp.MustCompile(anchor(glob(name)))
		}
		for _, label := range labels {
			e.labels = append(e.labels, labelPattern{label.Name, regexp.MustCompile(anchor(glob(label.Value)))})
		}
		return
	}
	for key, value := range l.members(node, "match") {
		switch key.Value {
		case "name":
			if value.Kind == yaml.ScalarNode && strings.Contains(value.Value, `="`) {
				l.fault(value, `a name has no labels: put them under "labels", or the whole text after "match:"`)
			}
			e.name = l.pattern(value)
		case "labels":
			for name, pattern := range l.members(value, "labels") {
				e.labels = append(e.labels, labelPattern{name.Value, l.pattern(pattern)})
			}
		default:
			l.fault(key, "unknown key %q: match has name and labels", key.Value)
		}
	}
}

// pattern reads a glob, a list of globs, or {regex: ...}.
func (l *loader) pattern(node *yaml.Node) *regexp.Regexp {
	var choices []string
	switch node.Kind {
	case yaml.MappingNode:
		for key, value := range l.members(node, "a pattern") {
			if key.Value != "regex" {
				l.fault(key, "unknown key %q: a pattern is text, a list of texts, or {regex: ...}", key.Value)
			}
			choices = append(choices, l.text(value))
		}
	case yaml.SequenceNode:
		for _, item := range node.Content {
			choices = append(choices, glob(l.text(resolve(item))))
		}
	default:
		choices = []string{glob(l.text(node))}
	}
	if len(choices) == 0 {
		l.fault(node, "the pattern is empty")
	}
	// Unanchored first, so that an error quotes what the user wrote.
	source := strings.Join(choices, "|")
	pattern, err := regexp.Compile(source)
	if err == nil {
		pattern, err = regexp.Compile(anchor(source))
	}
	if err != nil {
		l.fault(node, "%v", err)
	}
	return pattern
}

func (l *loader) text(node *yaml.Node) string {
	if node.Kind != yaml.ScalarNode || isNull(node) {
		l.fault(node, "expected a pattern, such as web-*")
	}
	return node.Value
}

// glob returns the regular expression of a pattern in which * is any text and ? any character.
func glob(pattern string) string {
	return strings.NewReplacer(`\\`, `\\`, `\*`, `.*`, `\?`, `.`).Replace(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "?")))
}

func anchor(expression string) string { return `^(?s:` + expression + `)$` }

// members yields the keys and values of a mapping. Anything else is a fault, as is a repeated key.
func (l *loader) members(node *yaml.Node, what string) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		if node.Kind != yaml.MappingNode {
			l.fault(node, `%s must be a set of "key: value" lines`, what)
			return
		}
		seen := map[string]bool{}
		for i := 0; i+1 < len(node.Content); i += 2 {
			key := node.Content[i]
			if seen[key.Value] {
				l.fault(key, "the key %q is repeated", key.Value)
			}
			seen[key.Value] = true
			if !yield(key, resolve(node.Content[i+1])) {
				return
			}
		}
	}
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.ShortTag() == "!!null" }

// model loads each model once. A file is found from the folder of the rules.
func (l *loader) model(spec string) (*series.Model, error) {
	if spec != "auto" && spec != "paper" && !filepath.IsAbs(spec) {
		spec = filepath.Join(filepath.Dir(l.path), spec)
	}
	if model, ok := l.models[spec]; ok {
		return model, nil
	}
	model, err := series.LoadModel(spec)
	if err == nil {
		l.models[spec] = model
	}
	return model, err
}
