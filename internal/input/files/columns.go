package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"lintel/internal/input/literal"
)

// Headers that tell a column's role, as simplify writes them, the likeliest first.
var (
	timeNames = []string{
		"timestamp", "time", "ts", "datetime", "t", "date", "ds", "epoch", "unixtime",
		"zeitstempel", "zeit", "datum", "horodatage", "fecha",
	}
	valueNames  = []string{"value", "y", "val", "values", "metricvalue", "wert", "valeur", "valor"}
	seriesNames = []string{"series", "seriesname", "seriesid", "metric", "metricname", "name", "measurement", "key", "uniqueid", "kpiid"}
	labelNames  = []string{
		"labels", "tags", "field", "host", "hostname", "instance", "server", "node", "job", "service", "pod", "container",
		"namespace", "cluster", "env", "environment", "region", "zone", "site", "device", "sensor",
	}
	indexNames = []string{"", "unnamed0", "index", "row", "id", "no", "nr"}
)

// simplify reduces a header such as "Time_Stamp (UTC)" to its lower-case letters and digits.
func simplify(header string) string {
	if i := strings.IndexAny(header, "(["); i > 0 {
		header = header[:i]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '{' {
			return unicode.ToLower(r)
		}
		return -1
	}, header)
}

// A column is what the head of the file shows of one.
type column struct {
	index    int
	header   string // column1 and so on, in a file with no header
	simple   string
	kind     cellKind // of most cells that are not empty
	cells    [][]byte // one for each row of the head
	assigned bool
}

// planner gives the columns their roles.
type planner struct {
	*table
	columns []*column
	rows    int // in the head
}

// plan works out the table's columns from its header and first rows.
func (t *table) plan(rows []headRow) error {
	p := planner{table: t, rows: len(rows)}
	if t.width = len(t.header); t.header == nil {
		for _, r := range rows[:min(len(rows), 1)] {
			t.width = len(r.row)
		}
	}
	for i := range t.width {
		p.columns = append(p.columns, newColumn(i, t.header, rows))
	}
	named, err := p.chosenColumns()
	if err != nil {
		return err
	}
	if err := p.findTime(named.time); err != nil {
		return err
	}
	value := cmp.Or(named.value, p.findValue())
	p.findSeries(named.series, value != nil)
	p.findLabels(named.labels, value != nil)
	if err := p.findValues(value); err != nil {
		return err
	}
	p.findSpares()
	p.findSortedLabels()
	p.noteIgnored()
	p.noteClashes()
	return nil
}

func newColumn(index int, header row, rows []headRow) *column {
	c := &column{index: index, header: strings.Join(strings.Fields(string(header.cell(index))), " ")}
	if header == nil {
		c.header = "column" + strconv.Itoa(index+1)
	} else if name, ok := strings.CutPrefix(c.header, "#"); ok && (slices.Contains(labelNames, simplify(name)) || strings.HasSuffix(simplify(name), "id")) {
		c.header = strings.TrimSpace(name) // the header is written as a comment
	} else if strings.Contains(c.header, "{") { // spaces in a label's value matter
		c.header = string(header.cell(index))
	}
	c.simple = simplify(c.header)
	var kinds [cellKinds]int
	for _, r := range rows {
		c.cells = append(c.cells, r.cell(index))
		kinds[classify(r.cell(index))]++
	}
	kinds[emptyCell] = 0
	c.kind = cellKind(slices.Index(kinds[:], slices.Max(kinds[:])))
	return c
}

// chosen are the columns that options name.
type chosen struct {
	time, value, series *column
	labels              []*column
}

func (p *planner) chosenColumns() (named chosen, err error) {
	find := func(flag, name string) *column {
		if name = strings.TrimSpace(name); name == "" {
			return nil
		}
		for _, same := range []func(*column) bool{
			func(c *column) bool { return c.header == name },
			func(c *column) bool { return strings.EqualFold(c.header, name) },
			func(c *column) bool { return strconv.Itoa(c.index+1) == name },
		} {
			if c := p.take(same); c != nil {
				return c
			}
		}
		err = errors.Join(err, fmt.Errorf("--%s: there is no column %q free; the columns are %s", flag, name, headers(p.columns)))
		return nil
	}
	named.time, named.value, named.series = find("time-column", p.TimeColumn), find("value-column", p.ValueColumn), find("series-column", p.SeriesColumn)
	for _, name := range p.LabelColumns {
		if c := find("label-columns", name); c != nil {
			named.labels = append(named.labels, c)
		}
	}
	return named, err
}

// free returns the columns that have no role yet and pass the test.
func (p *planner) free(test func(*column) bool) (found []*column) {
	for _, c := range p.columns {
		if !c.assigned && test(c) {
			found = append(found, c)
		}
	}
	return found
}

// take gives a role to the first free column that passes the test.
func (p *planner) take(test func(*column) bool) *column {
	for _, c := range p.free(test) {
		c.assigned = true
		return c
	}
	return nil
}

// takeNamed is take among the columns with one of the names, in the names' order.
func (p *planner) takeNamed(names []string, test func(*column) bool) *column {
	for _, name := range names {
		if c := p.take(func(c *column) bool { return c.simple == name && test(c) }); c != nil {
			return c
		}
	}
	return nil
}

func (p *planner) findValue() *column {
	named := func(c *column) bool { return slices.Contains(valueNames, c.simple) }
	all := p.free(named)
	if p.ValueColumn != "" || len(all) > 1 && all[0].simple == all[1].simple { // Value (a), Value (b)
		return nil
	}
	return p.takeNamed(valueNames, named)
}

func (p *planner) findSeries(c *column, hasValue bool) {
	if c == nil {
		c = p.takeNamed(seriesNames, func(c *column) bool { return c.kind == textCell || hasValue && c.kind == numberCell })
	}
	if c == nil && p.header == nil {
		c = p.take(func(c *column) bool { return c.kind == textCell })
	}
	if p.series = -1; c != nil {
		p.series = c.index
	}
}

// findValues takes the value column, or else every column of numbers.
func (p *planner) findValues(value *column) error {
	found := []*column{value}
	if value == nil {
		found = p.free(func(c *column) bool {
			return c.header != "" && c.kind <= numberCell && !c.holdsDates() && !c.numbersRows()
		})
	}
	several := len(found) > 1
	if several {
		found = slices.DeleteFunc(found, p.givesInterval)
	}
	if len(found) == 0 {
		return fmt.Errorf("no column holds numbers, among %s: name one with --value-column", headers(p.columns))
	}
	uses := map[string]int{}
	for _, c := range found {
		uses[c.header]++
	}
	for _, c := range found {
		c.assigned = true
		v := valueColumn{index: c.index}
		if several && !p.wasOnlyValue(c) || value == nil && p.series < 0 && (p.name == stdinName && p.header != nil || strings.HasSuffix(c.header, "}") || p.first != nil && !p.wasOnlyValue(c)) {
			v.name = []byte(c.header)
		}
		if uses[c.header] > 1 {
			v.number = []byte(strconv.Itoa(c.index + 1))
		}
		p.values = append(p.values, v)
	}
	p.learnFrom(found)
	return nil
}

// numbersRows reports whether the column only counts the rows.
func (c *column) numbersRows() bool {
	if !slices.Contains(indexNames, c.simple) || c.kind != numberCell {
		return false
	}
	rising, falling := c.trend()
	return rising || falling
}

// givesInterval reports whether the column only says how far apart the rows are.
func (p *planner) givesInterval(c *column) bool {
	if c.simple != "interval" {
		return false
	}
	values := c.values()
	if slices.Sort(values); len(values) == 0 || values[len(values)*9/10] > 1.1*values[len(values)/10] {
		return false
	}
	stated, steps := values[len(values)/2]*1e9, p.steps()
	return len(steps) == 0 || slices.ContainsFunc(steps, func(step float64) bool { return math.Abs(step-stated) <= stated/10 })
}

// trend reports whether the column's numbers never fall, and whether they never rise.
func (c *column) trend() (rising, falling bool) {
	values := c.values()
	rising = slices.IsSorted(values)
	slices.Reverse(values)
	return rising, slices.IsSorted(values)
}

// values returns the column's plain numbers, with either decimal mark.
func (c *column) values() (values []float64) {
	for _, cell := range c.cells {
		if value, ok := literal.Float(bytes.Replace(cell, []byte(","), []byte("."), 1)); ok {
			values = append(values, value)
		}
	}
	return values
}

// learnFrom looks for the decimal mark and for units in the head's values.
func (p *planner) learnFrom(columns []*column) {
	for _, c := range columns {
		var doubtful, certain bool
		for _, cell := range c.cells {
			value, unit, err := p.numbers.parse(cell)
			doubtful, certain = doubtful || isDoubt(err), certain || err == nil && !math.IsNaN(value)
			if len(unit) > 0 && p.units == nil {
				p.units = units{}
				p.note("values such as %q have a unit: each series is read in the unit of its first", cell)
			}
		}
		p.numbers.threeDecimals = p.numbers.threeDecimals || doubtful && !certain
	}
}

func (p *planner) noteIgnored() {
	if ignored := p.free(func(c *column) bool { return c.header != "" || c.kind != emptyCell }); len(ignored) > 0 {
		p.note("ignoring the columns %s; --value-column and --label-columns choose others", headers(ignored))
	}
}

func headers(columns []*column) string {
	const most = 12
	var names []string
	for _, c := range columns[:min(len(columns), most)] {
		names = append(names, fmt.Sprintf("%.40q", c.header))
	}
	if len(columns) > most {
		names = append(names, fmt.Sprintf("and %d more", len(columns)-most))
	}
	return strings.Join(names, ", ")
}
