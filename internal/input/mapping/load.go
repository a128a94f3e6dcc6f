package mapping

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"lintel/internal/metric"
	"lintel/internal/support/calendar"
)

const maxFileBytes = 256 << 10

// Load reads a mapping file. The empty path gives nil. The error lists every fault, each with its line.
func Load(path string) (*Mapping, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("reading the mapping: %w", err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return nil, fmt.Errorf("reading the mapping: %w", err)
	}
	return Parse(path, text)
}

// Parse is Load for the text of a file.
func Parse(path string, text []byte) (*Mapping, error) {
	if len(text) > maxFileBytes {
		return nil, fmt.Errorf("%s: a mapping may have up to %d bytes", path, maxFileBytes)
	}
	l := loader{path: path}
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s: %s", path, explainSyntax(text, err))
		}
		for _, root := range document.Content {
			for _, entry := range items(root) {
				l.rule(entry)
			}
		}
	}
	if len(l.faults) > 0 {
		return nil, errors.Join(l.faults...)
	}
	if len(l.Rules) == 0 {
		return nil, fmt.Errorf("%s: the mapping is empty; it could say, for example, labels: [host]", path)
	}
	return &l.Mapping, nil
}

// explainSyntax adds what the parser leaves out: the line of a fault in the first line or in the
// encoding, and the usual cause.
func explainSyntax(text []byte, err error) string {
	message, line := strings.TrimPrefix(err.Error(), "yaml: "), 1
	switch {
	case strings.Contains(message, "UTF-8"):
		line += slices.IndexFunc(bytes.Split(text, []byte("\n")), func(l []byte) bool { return !utf8.Valid(l) })
		message = "the text is not UTF-8: save the file as UTF-8"
	case strings.Contains(message, "anchor"), strings.Contains(message, "alphabetic"), strings.Contains(message, "cannot start any token"):
		message += ` (indent with spaces, and put quotes around text that begins with @, % or *, as in "@timestamp")`
	}
	if !strings.HasPrefix(message, "line ") {
		message = fmt.Sprintf("line %d: %s", max(line, 1), message)
	}
	return message
}

type loader struct {
	Mapping
	path   string
	faults []error
}

func (l *loader) fault(at *yaml.Node, format string, args ...any) {
	const most = 20
	if len(l.faults) < most {
		l.faults = append(l.faults, fmt.Errorf("%s: line %d: %s", l.path, at.Line, fmt.Sprintf(format, args...)))
	}
}

// items returns the elements of a list. Any other node is a list of one, and null is one of none.
func items(node *yaml.Node) []*yaml.Node {
	switch {
	case node.Kind == yaml.SequenceNode:
		return node.Content
	case node.Tag == "!!null":
		return nil
	}
	return []*yaml.Node{node}
}

// pairs calls visit for each key of a YAML mapping.
func (l *loader) pairs(node *yaml.Node, visit func(key, value *yaml.Node)) {
	seen := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		if seen[pair[0].Value] {
			l.fault(pair[0], "%.60q is given twice", pair[0].Value)
		}
		seen[pair[0].Value] = true
		visit(pair[0], pair[1])
	}
}

func (l *loader) rule(node *yaml.Node) {
	if node.Kind != yaml.MappingNode || len(node.Content) == 0 {
		l.fault(node, "expected keys and values with a space after the colon, such as labels: [host]")
		return
	}
	r := Rule{Line: node.Line}
	l.pairs(node, func(key, value *yaml.Node) { l.setting(&r, key, value) })
	if r.TimeUnit != 0 && r.TimeLayout != "" {
		l.fault(node, "time_unit is for numbers and time_layout for text: give one of them")
	}
	// A path may be written from the top of the object, through the arrays.
	inElement := func(path *string) {
		for _, array := range r.Each {
			*path = strings.TrimPrefix(*path, array+".")
		}
	}
	inElement(&r.Name)
	inElement(&r.Time)
	for _, fields := range [][]Field{r.Labels, r.Values} {
		for i := range fields {
			if fields[i].Name == fields[i].Path {
				inElement(&fields[i].Name)
			}
			inElement(&fields[i].Path)
		}
	}
	l.Rules = append(l.Rules, r)
}

func (l *loader) setting(r *Rule, key, value *yaml.Node) {
	switch key.Value {
	case "match":
		if value.Kind != yaml.MappingNode {
			l.fault(value, "match needs fields and their values, such as {type: reading}")
			return
		}
		l.pairs(value, func(path, text *yaml.Node) { r.Match = append(r.Match, Field{l.onePath(path), l.text(text)}) })
	case "each":
		for part := range strings.SplitSeq(strings.ReplaceAll(l.text(value), "[*]", "[]"), "[].") {
			r.Each = append(r.Each, l.onePath(&yaml.Node{Kind: yaml.ScalarNode, Line: value.Line, Value: part}))
		}
	case "prefix":
		r.Prefix = l.text(value)
	case "name":
		r.Name = l.onePath(value)
	case "time":
		r.Time = l.onePath(value)
	case "labels":
		r.Labels = l.fields(value, true)
	case "value", "values":
		if r.Values != nil {
			l.fault(key, "give value or values, not both")
		}
		if key.Value == "value" {
			r.Values = []Field{{Path: l.onePath(value)}}
		} else if r.Values = l.fields(value, false); len(r.Values) == 0 {
			l.fault(key, "values names no field")
		}
	case "kind":
		kinds := map[string]metric.Kind{"gauge": metric.Gauge, "counter": metric.Counter, "delta": metric.Delta, "level-change": metric.Change}
		if r.Kind = kinds[strings.ToLower(l.text(value))]; r.Kind == metric.Unmarked {
			l.fault(value, "the kind %.60q is not gauge, counter, delta or level-change", value.Value)
		}
	case "time_unit":
		unit := strings.ToLower(l.text(value))
		if strings.IndexAny(unit, "0123456789") != 0 {
			unit = "1" + unit
		}
		if r.TimeUnit, _ = time.ParseDuration(unit); r.TimeUnit <= 0 {
			l.fault(value, "the time_unit %.60q is not s, ms, us, ns or a length such as 10ms", value.Value)
		}
	case "time_layout":
		var err error
		if r.TimeLayout, err = layout(l.text(value)); err != nil {
			l.fault(value, "the time_layout %.60q %v", value.Value, err)
		}
	case "timezone":
		var err error
		if r.Zone, err = calendar.Zone(l.text(value)); err != nil {
			l.fault(value, "%.60q is not a time zone such as Europe/Berlin or UTC", value.Value)
		}
	default:
		l.fault(key, "unknown key %.60q: the keys are match, each, name, prefix, time, time_unit, time_layout, timezone, labels, value, values and kind", key.Value)
	}
}

func (l *loader) text(node *yaml.Node) string {
	text := strings.TrimSpace(node.Value)
	switch {
	case node.Kind != yaml.ScalarNode || text == "" || node.Tag == "!!null":
		l.fault(node, "expected one word or quoted text here")
	case strings.ContainsAny(text, "“”‘’„"):
		l.fault(node, `%.60s has typographic quotes: write plain ones, as in "text"`, text)
	}
	return text
}

// fields reads paths, alone or in a list, and pairs of a name and a path.
func (l *loader) fields(node *yaml.Node, labels bool) []Field {
	fields := []Field{}
	add := func(at *yaml.Node, f Field) {
		if slices.ContainsFunc(fields, func(other Field) bool { return f.Name != "" && other.Name == f.Name }) {
			l.fault(at, "the name %.60q is given twice", f.Name)
		}
		fields = append(fields, f)
	}
	for _, item := range items(node) {
		if item.Kind == yaml.MappingNode {
			l.pairs(item, func(name, path *yaml.Node) { add(name, Field{l.anyPath(path), l.text(name)}) })
			continue
		}
		f := Field{Path: l.anyPath(item)}
		if !f.Wild() || !labels {
			f.Name = strings.TrimPrefix(strings.TrimSuffix(f.Path, "*"), "$")
		}
		add(item, f)
	}
	return fields
}

func (l *loader) onePath(node *yaml.Node) string {
	path := l.anyPath(node)
	if strings.HasSuffix(path, "*") {
		l.fault(node, "%.60q may match several fields, and one is needed here", path)
	}
	return path
}

var (
	index   = regexp.MustCompile(`\[(\d+)\]`)
	indexed = regexp.MustCompile(`(^|\.)\d+(\.|$)`)
	anyItem = strings.NewReplacer("[]", "", "[*]", "")
)

// anyPath also takes the spellings of jq and JSONPath, such as $.cpu[0].
func (l *loader) anyPath(node *yaml.Node) string {
	path := index.ReplaceAllString(anyItem.Replace(l.text(node)), ".$1")
	path = strings.TrimPrefix(strings.TrimPrefix(path, "$."), ".")
	switch {
	case path == "" && node.Value != "":
		l.fault(node, "%.60q names no field", node.Value)
	case strings.Contains(strings.TrimSuffix(path, "*"), "*"):
		l.fault(node, "in %.60q, * may stand only at the end", path)
	case node.Style == 0 && (strings.ContainsAny(path, ",;") || strings.Contains(path, " - ") || strings.HasPrefix(path, "-")):
		l.fault(node, "%.60q looks like several fields: write a list as [a, b], or put quotes around one name", path)
	}
	l.Indexed = l.Indexed || indexed.MatchString(path)
	return path
}

var directives = strings.NewReplacer(
	"%Y", "2006", "%y", "06", "%m", "1", "%b", "Jan", "%B", "January", "%d", "2", "%e", "_2", "%j", "002", "%a", "Mon", "%A", "Monday",
	"%H", "15", "%I", "3", "%p", "PM", "%M", "04", "%S", "05", ".%f", "", ",%f", "", "%z", "Z0700", "%:z", "Z07:00", "%F", "2006-01-02", "%T", "15:04:05",
)

// touching matches a directive of one or two digits with no separator after it. Such a part needs exactly two digits.
var touching = regexp.MustCompile(`%[mdI]%|%[YymdHMS]%[mdI]`)

// layout takes strftime's directives, or a layout of the time package.
func layout(text string) (string, error) {
	if touching.MatchString(text) {
		text = strings.NewReplacer("%m", "01", "%d", "02", "%I", "03").Replace(text)
	}
	text = directives.Replace(text)
	// An abbreviation such as IST has several meanings, and the time package takes an unknown one for UTC.
	if strings.Contains(text, "%") || strings.Contains(text, "MST") {
		return "", errors.New("may use only %Y %y %m %b %B %d %e %j %a %A %H %I %p %M %S .%f %z %:z %F and %T")
	}
	probe := time.Date(2031, time.November, 23, 0, 0, 0, 0, time.UTC)
	if back, err := time.Parse(text, probe.Format(text)); err != nil || !back.Equal(probe) {
		return "", errors.New(`does not give a year, a month and a day, as "%d/%m/%Y %H:%M:%S" does`)
	}
	return text, nil
}
