package files

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"lintel/internal/input/fieldname"
)

// errNextTable ends a preview, which cannot see past a new header.
var errNextTable = errors.New("another table begins")

// mostFalseHeaders bounds the time that goes into looking below headers that have no table.
const mostFalseHeaders = 100

// isOtherHeader reports whether a row begins a table with other columns, as in files that were
// joined, or in InfluxDB's answer for several measurements.
func (t *table) isOtherHeader(h headRow) bool {
	return t.header != nil && h.kinds[numberCell] == 0 && h.isNamedHeader() && !slices.EqualFunc(h.row[:h.width()], t.header[:t.header.width()], bytes.Equal)
}

// nextTable goes on with the columns of the header that has just been read. It reports false, and
// changes nothing, if no table follows.
func (t *table) nextTable(header headRow) bool {
	if t.falseHeaders == mostFalseHeaders {
		return false
	}
	next := &table{file: t.file, splitter: splitter{delimiter: t.delimiter}, header: header.row, units: t.units, first: t.first}
	if next.first == nil {
		next.first = new(*t)
	}
	var rows []headRow
	t.lines.lookAhead(func(start place) {
		for deadline := time.Now().Add(longPause); len(rows) < headLines && t.lines.since(start) < headBytes && t.lines.readyBy(deadline); {
			cells, err := next.nextRow()
			r := newHeadRow(cells, start)
			if err != nil || next.isOtherHeader(r) || len(rows) == 0 && r.isNamedHeader() && !r.isData() {
				return
			}
			if r.width() > 0 && !next.isAside(r.row) {
				rows = append(rows, r)
			}
		}
	})
	if !slices.ContainsFunc(rows, headRow.isData) || next.plan(rows) != nil {
		t.falseHeaders++
		return false
	}
	*t = *next
	return true
}

// isNew reports whether a column is in a later table and was not in the file's first.
func (p *planner) isNew(c *column) bool {
	return p.first != nil && !slices.ContainsFunc(p.first.header, func(header []byte) bool { return simplify(string(header)) == c.simple })
}

// isNewLabel reports whether a later table has a column of names that the first lacked.
// Ignoring it would merge its series with those of the first.
func (p *planner) isNewLabel(c *column) bool {
	role := fieldname.Of(c.header)
	return c.kind == textCell && p.isNew(c) && role != fieldname.Remark && role != fieldname.Serial && 2*c.distinct() <= max(p.rows, 2)
}

// wasOnlyValue reports whether a column of a later table held the values of the first, and so gave no name to its series.
func (p *planner) wasOnlyValue(c *column) bool {
	return p.first != nil && p.first.values[0].name == nil && simplify(string(p.first.header.cell(p.first.values[0].index))) == c.simple
}
