package files

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"lintel/internal/input/literal"
)

type cellKind int

const (
	emptyCell cellKind = iota // or a word for a missing value
	numberCell
	dateCell
	clockCell
	textCell
	cellKinds
)

func classify(cell []byte) cellKind {
	if value, ok := literal.Float(cell); ok && !math.IsNaN(value) {
		return numberCell
	}
	switch value, _, err := new(numbers).parse(cell); {
	case err == nil && math.IsNaN(value):
		return emptyCell
	case isDate(cell):
		return dateCell
	case isClock(cell):
		return clockCell
	case err == nil || errors.Is(err, errDecimal):
		return numberCell
	}
	return textCell
}

// A headRow is a row of the file's head that is not blank.
type headRow struct {
	row
	start place
	kinds [cellKinds]int // how many cells are of each
}

func newHeadRow(cells row, start place) headRow {
	h := headRow{start: start}
	for _, cell := range cells {
		h.row = append(h.row, bytes.Clone(cell))
		h.kinds[classify(cell)]++
	}
	return h
}

// isData reports whether the row could hold a time and a value.
func (h headRow) isData() bool {
	return h.kinds[numberCell] > 0 && h.kinds[numberCell]+h.kinds[dateCell] > 1
}

// isNamedHeader reports whether the row names a time column and one more.
func (h headRow) isNamedHeader() bool {
	return h.width() > 1 && h.kinds[dateCell]+h.kinds[clockCell] == 0 && slices.ContainsFunc(h.row, isTimeName)
}

func isTimeName(cell []byte) bool { return slices.Contains(timeNames, simplify(string(cell))) }

// isUnits reports whether the row could give the units of the header above it.
func (h headRow) isUnits() bool {
	return !slices.ContainsFunc(h.row, func(cell []byte) bool {
		unit := bytes.Trim(cell, "-()[] ")
		_, known := scales[string(unit)]
		return !known && len(unit) == len(cell)
	})
}

// chooseDelimiter takes the one under which most rows hold data, and returns those rows.
func (t *table) chooseDelimiter(head [][]byte, end place) (best []headRow) {
	// A comma comes late: it also stands in numbers and names.
	candidates := []byte{'\t', ';', '|', ',', ' '}
	if hint, ok := bytes.CutPrefix(bytes.Trim(head[0], `"`), []byte("sep=")); ok && len(hint) == 1 { // for Excel
		candidates = hint
	}
	bestScore := 0
	t.delimiter = ','
	for _, delimiter := range candidates {
		occurs := func(line []byte) bool { return bytes.IndexByte(line, delimiter) >= 0 }
		if !slices.ContainsFunc(head, occurs) || delimiter == ' ' && bestScore > 0 {
			continue
		}
		t.splitter.delimiter = delimiter
		rows, score := t.headRows(end), 0
		for _, r := range rows {
			if r.isData() {
				score++
			}
		}
		if slices.ContainsFunc(rows, headRow.isNamedHeader) && (delimiter != ' ' || score > 0) {
			score += len(head) / 2
			score++
		}
		if score > bestScore {
			best, bestScore, t.delimiter = rows, score, delimiter
		}
	}
	t.splitter.delimiter = t.delimiter
	return best
}

func (t *table) headRows(end place) (rows []headRow) {
	t.lines.lookAhead(func(place) {
		for t.lines.here().offset < end.offset {
			start := t.lines.here()
			cells, err := t.nextRow()
			if err != nil {
				return
			}
			if cells.width() > 0 {
				rows = append(rows, newHeadRow(cells, start))
			}
		}
	})
	return rows
}

// findHeader returns the index of the header, or -1, and that of the first row after it.
// What stands above is a title.
func findHeader(rows []headRow) (header, body int) {
	if named := slices.IndexFunc(rows, headRow.isNamedHeader); named >= 0 && !mostlyData(rows[:named]) {
		for i := named + 1; i < len(rows) && !rows[i].isData() && rows[i].kinds[dateCell] == 0; i++ {
			if rows[i].isNamedHeader() && rows[i].width() >= rows[named].width() {
				named = i
			}
		}
		return named, named + 1
	}
	body = max(slices.IndexFunc(rows, headRow.isData), 0)
	if body+1 < len(rows) && rows[body].kinds[dateCell] == 0 && rows[body+1].kinds[dateCell] > 0 {
		body++ // a header of numbers, such as status codes
	}
	for body > 1 && rows[body-1].kinds[dateCell] > 0 && len(rows[body-1].row) == len(rows[body].row) {
		body-- // a row whose values are missing
	}
	if body > 1 && rows[body-1].isUnits() && rows[body-2].width() >= rows[body].width() && rows[body-2].kinds[dateCell] == 0 {
		return body - 2, body
	}
	if body > 0 && rows[body-1].width() >= rows[body].width() && rows[body-1].kinds[dateCell] == 0 {
		return body - 1, body
	}
	return -1, body
}

// mostlyData reports whether rows are the body of a table rather than its title.
func mostlyData(rows []headRow) bool {
	data := 0
	for _, r := range rows {
		if r.isData() {
			data++
		}
	}
	return data > 3 && 2*data > len(rows)
}

func (f *file) newTable(head [][]byte, end place) (*table, error) {
	t := &table{file: f}
	rows := t.chooseDelimiter(head, end)
	if len(rows) == 0 {
		return nil, fmt.Errorf("%w: expected rows with a time and a value, or JSON Lines, but the file begins %.80q", errNoRows, head[0])
	}
	header, body := findHeader(rows)
	if body == len(rows) {
		return nil, fmt.Errorf("%w: nothing follows the header", errNoRows)
	}
	if header >= 0 {
		t.header = rows[header].row
	}
	if titles := body - 1; header < 0 && body > 0 {
		t.note("line %d is the first with a time and a value, and has no header: skipping what is above it", rows[body].start.number+1)
	} else if header >= 0 && header < titles {
		t.note("skipping the units below the header in line %d, and anything above it", rows[header].start.number+1)
	} else if titles > 0 {
		t.note("skipping what is above the header in line %d", rows[header].start.number+1)
	}
	t.lines.rewind(rows[body].start)
	rows = slices.DeleteFunc(rows[body:], func(r headRow) bool { return t.isAside(r.row) })
	if other := slices.IndexFunc(rows, t.isOtherHeader); other > 0 {
		rows = rows[:other]
	}
	if header < 0 {
		if err := checkIsTable(rows); err != nil {
			return nil, err
		}
	}
	return t, t.plan(rows)
}

// checkIsTable refuses a file with no header in which a line or two only happen to look like rows.
func checkIsTable(rows []headRow) error {
	var others []headRow
	for _, r := range rows {
		if !r.isData() && r.kinds[dateCell] == 0 {
			others = append(others, r)
		}
	}
	if len(others) < 4 || 4*len(others) < 3*len(rows) {
		return nil
	}
	return fmt.Errorf("%w: expected a table with a date or Unix time and a value in each row, but %d of the first %d rows are like line %d, %.60q",
		errNoRows, len(others), len(rows), others[1].start.number+1, bytes.Join(others[1].row, []byte(" ")))
}
