package files

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"lintel/internal/metric"
)

// A spareColumn is ignored, but could be a label. In a file that is sorted by it, the head
// does not show that it is one.
type spareColumn struct {
	index  int
	header string
	runs   map[string]*run // by series
}

// A run is the latest rows of a series that have the same cell in a spare column.
type run struct {
	cell        string
	rows        int
	first, last int64
}

const (
	steadyRows  = 5      // a column that changes more often is a remark on each row
	mostWatched = 10_000 // series
)

func (p *planner) findSpares() {
	if p.LabelColumns != nil {
		return
	}
	// Where two columns change together, a name makes a better label than a number.
	named := p.free(func(c *column) bool { return c.kind == textCell })
	for _, c := range append(named, p.free(func(c *column) bool { return c.kind != textCell && c.repeatsWholeNumbers() })...) {
		p.spares = append(p.spares, spareColumn{c.index, c.header, map[string]*run{}})
	}
}

// sortedLookAhead is how far a table is searched for a column that it is sorted by.
const sortedLookAhead = 4 << 20

// findSortedLabels makes a label of each spare column at whose change a series' time starts over.
func (p *planner) findSortedLabels() {
	isSteady := func(s spareColumn) bool { return steadyRows*(p.columns[s.index].distinct()-1) <= p.rows }
	for slices.ContainsFunc(p.spares, isSteady) {
		var merged *mergeError
		p.searching = true
		p.preview(longPause, sortedLookAhead, func(*Batch, error) bool { return true }, func(b *Batch) error {
			err := p.next(b)
			errors.As(err, &merged)
			return err
		})
		p.searching, p.spares = false, nil
		if merged != nil {
			c := p.columns[merged.index]
			p.addLabel(c)
			p.note("the time starts over where the column %q changes: taking it for a label", c.header)
			for i := range p.values {
				p.values[i].series = nil
			}
		}
		if p.findSpares(); merged == nil {
			return
		}
	}
}

// A mergeError says that the spare column with this index tells series apart.
type mergeError struct {
	index int
	text  string
}

func (e *mergeError) Error() string { return e.text }

// checkMerging fails if a series' time starts over just where a spare column changes.
func (t *table) checkMerging(r row, s metric.Sample) error {
	for _, spare := range t.spares {
		cell, current := r.cell(spare.index), spare.runs[string(s.Series)]
		switch {
		case current == nil:
			if len(spare.runs) < mostWatched {
				spare.runs[string(s.Series)] = &run{string(cell), 1, s.Time, s.Time}
			}
		case current.cell == string(cell):
			current.rows, current.last = current.rows+1, s.Time
		case current.rows >= steadyRows && lead(current.last, current.first)*lead(s.Time, current.last) < 0:
			return &mergeError{spare.index, fmt.Sprintf(`the time starts over where the column %.40q turns from %.40q to %.40q: keep these series apart with --label-columns %s, or as one with --label-columns %s`,
				spare.header, current.cell, cell, t.labelFlag(spare.header), t.labelFlag())}
		default:
			*current = run{string(cell), 1, s.Time, s.Time}
		}
	}
	return nil
}

// labelFlag returns the value of --label-columns for the table's labels and some more.
func (t *table) labelFlag(more ...string) string {
	var names []string
	for _, label := range t.labels {
		names = append(names, string(label.name))
	}
	list := strings.Join(append(names, more...), ",")
	if list == "" || strings.ContainsAny(list, " ()") {
		return strconv.Quote(list)
	}
	return list
}
