package files

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"lintel/internal/input/decode"
	"lintel/internal/metric"
)

// A table reads CSV and its kin. Each row has a time and one or more values.
type table struct {
	*file
	splitter splitter
	header   row // nil if the file has none
	width    int

	time, clock, series int // indexes; clock and series may be -1
	labels              []labelColumn
	values              []valueColumn
	spares              []spareColumn
	units               units  // nil if the head had none
	first               *table // the file's first table, if this is a later one
	falseHeaders        int    // since this table began
	searching           bool   // see findSortedLabels

	identity metric.Builder
	scratch  []byte
}

type labelColumn struct {
	index int
	name  []byte
	list  bool // each cell holds several labels
}

type valueColumn struct {
	index  int
	name   []byte // its part of the series' name, if any
	number []byte // tells it from another column with the same header
	series []byte // its identity, if that is the same in all rows
}

// nextRow reads a record, which goes on over line breaks in quotes. A quote that is not
// closed soon is taken for a stray one.
func (t *table) nextRow() (row, error) {
	line, err := t.nextLine()
	if err != nil {
		return nil, err
	}
	cells, open := t.splitter.split(line)
	if !open {
		return cells, nil
	}
	const mostLines = 50
	afterFirst, text := t.lines.here(), bytes.Clone(line)
	for i := 0; i < mostLines && t.lines.ready(longPause); i++ {
		more, err := t.nextLine()
		if err != nil {
			break
		}
		text = append(append(text, '\n'), more...)
		if cells, open = t.splitter.split(text); !open {
			return cells, nil
		}
	}
	t.lines.rewind(afterFirst)
	cells, _ = t.splitter.split(text[:len(line)])
	return cells, nil
}

func (t *table) next(b *Batch) error {
	line := t.lines.number + 1
	r, err := t.nextRow()
	if err != nil || r.width() == 0 {
		return err
	}
	before := len(b.Samples)
	err = t.addRow(b, line, r)
	if err == nil && len(t.spares) > 0 && len(b.Samples) > before && t.lines.holding == t.searching { // a row that is previewed comes again
		if err := t.checkMerging(r, b.Samples[before]); err != nil {
			b.Samples, b.Lines = b.Samples[:before], b.Lines[:before]
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
	if err == nil || isDoubt(err) {
		return err
	}
	if t.isAside(r) {
		return nil
	}
	if slices.ContainsFunc(r, isTimeName) {
		if header := newHeadRow(r, place{}); t.isOtherHeader(header) && t.lines.holding {
			return errNextTable
		} else if t.isOtherHeader(header) && t.nextTable(header) {
			return nil
		}
	}
	b.problem(line, err)
	return nil
}

// isAside reports whether a row is a ruled line, a comment, or the header again in files
// that were joined.
func (t *table) isAside(r row) bool {
	ruled := !slices.ContainsFunc(r, func(cell []byte) bool { return len(bytes.Trim(cell, "-=+: ")) > 0 })
	hasData := func(cell []byte) bool { kind := classify(cell); return kind == numberCell || kind == dateCell }
	// Where the header is written as a comment, one that begins alike heads another table.
	comment := isComment(r[0]) && (t.header == nil || !bytes.Equal(r[0], t.header[0]) || len(r[0]) == 1)
	return ruled || comment && (len(r) != len(t.header) || !slices.ContainsFunc(r, hasData)) || slices.EqualFunc(r, t.header, bytes.Equal)
}

func (t *table) addRow(b *Batch, line int, r row) error {
	wide := len(t.values) > 1
	if len(r) != t.width && (r.width() > t.width || !wide && len(r) <= t.values[0].index) {
		return fmt.Errorf("the row has %d cells where %d are expected", len(r), t.width)
	}
	text := r.cell(t.time)
	if t.clock >= 0 {
		t.scratch = append(append(append(t.scratch[:0], text...), ' '), r.cell(t.clock)...)
		if len(r.cell(t.clock)) <= len("23") {
			t.scratch = append(t.scratch, ":00"...)
		}
		text = t.scratch
	}
	when, err := t.times.parse(text)
	if err != nil {
		return badCell("time", text, err)
	}
	var doubt error
	for i := range t.values {
		column := &t.values[i]
		if wide && len(r.cell(column.index)) == 0 { // this series has no sample at this time
			continue
		}
		series, err := t.seriesOf(b, r, column)
		if err != nil {
			return err
		}
		switch value, err := t.valueOf(series, r.cell(column.index)); {
		case err == nil:
			b.add(line, metric.Sample{Series: series, Time: when, Value: value})
		case isDoubt(err):
			doubt = err // a later column may settle it
		default:
			b.problem(line, err)
		}
	}
	return doubt
}

func (t *table) valueOf(series, cell []byte) (float64, error) {
	value, unit, err := t.numbers.parse(cell)
	if len(unit) > 1 {
		value, unit = applyMultiplier(value, unit)
	}
	switch {
	case err != nil || math.IsNaN(value):
	case t.units != nil:
		value, err = t.units.convert(series, value, unit)
	case len(unit) > 0 && scales[string(unit)].family == "count": // 999, then 1.2 K
		value *= scales[string(unit)].factor
	case len(unit) > 0:
		err = errNotNumber
	}
	if err != nil {
		return 0, badCell("value", cell, err)
	}
	return value, nil
}

func badCell(what string, cell []byte, err error) error {
	return fmt.Errorf("the %s %.60q %w", what, cell, err)
}

// seriesOf returns the identity of a row's sample in one column.
func (t *table) seriesOf(b *Batch, r row, column *valueColumn) (series []byte, err error) {
	if column.series != nil {
		return column.series, nil
	}
	t.identity.Reset()
	for _, label := range t.labels {
		if label.list {
			t.addLabelList(r.cell(label.index))
		} else {
			t.identity.Add(label.name, r.cell(label.index))
		}
	}
	if column.number != nil {
		t.identity.Add([]byte("column"), column.number)
	}
	name := t.identity.Split(column.name)
	if t.series >= 0 {
		cell := r.cell(t.series)
		if len(cell) == 0 || bytes.IndexByte(cell, '\n') >= 0 {
			return nil, errors.New("the series' name is empty, or runs over lines for want of a closing quote")
		}
		if stem := t.identity.Split(cell); len(name) == 0 {
			name = stem
		} else {
			t.scratch = append(append(append(t.scratch[:0], stem...), '_'), name...)
			name = t.scratch
		}
	}
	if len(name) == 0 && len(t.identity.Name()) == 0 {
		name = t.identity.Split([]byte(t.name))
	}
	start := len(b.identities)
	if b.identities, err = decode.AppendIdentity(b.identities, &t.identity, name); err != nil {
		return nil, err
	}
	series = slices.Clip(b.identities[start:])
	if t.series < 0 && len(t.labels) == 0 {
		column.series = slices.Clip(bytes.Clone(series))
		series = column.series
	}
	return series, nil
}

// addLabelList reads {a="1",b="2"}, {"a":"1","b":"2"} or a=1;b=2.
func (t *table) addLabelList(cell []byte) {
	if len(t.identity.Split(cell)) == 0 {
		return
	}
	for pair := range bytes.FieldsFuncSeq(bytes.Trim(cell, "{}"), func(r rune) bool { return r == ',' || r == ';' }) {
		name, value := pair, []byte("true")
		if i := bytes.IndexAny(pair, "=:"); i >= 0 {
			name, value = pair[:i], pair[i+1:]
		}
		t.identity.Add(bytes.Trim(name, ` "'`), bytes.Trim(value, ` "'`))
	}
}
