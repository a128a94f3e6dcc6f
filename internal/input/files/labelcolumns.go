package files

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"lintel/internal/input/fieldname"
)

// findLabels takes the columns that are named like labels, and then any that tell apart
// rows which would else be one series at one time.
func (p *planner) findLabels(named []*column, hasValue bool) {
	if p.LabelColumns == nil {
		named = p.free(func(c *column) bool {
			return slices.Contains(labelNames, c.simple) && (c.kind > numberCell || hasValue) ||
				slices.Contains(seriesNames, c.simple) && c.kind == textCell || p.isNewLabel(c)
		})
	}
	for _, c := range named {
		if p.LabelColumns == nil && p.isNewLabel(c) {
			p.note("a later table has the column %q, which the first lacks: taking it for a label", c.header)
		}
		p.addLabel(c)
	}
	if p.LabelColumns != nil {
		return
	}
	isName := func(c *column) bool {
		return c.kind == textCell || c.kind == numberCell && strings.HasSuffix(c.simple, "id") && c.simple != "id"
	}
	clashes := p.clashes(nil)
	for _, c := range slices.Concat(p.free(isName), p.free((*column).repeatsWholeNumbers)) {
		if c.assigned || !p.many(clashes) {
			continue
		}
		// Numbers that may be a series of their own must do the whole job.
		if left := p.clashes(c); left < clashes && (isName(c) || hasValue || left == 0 && len(p.free(isNumeric)) > 1) {
			clashes = left
			p.addLabel(c)
			p.note("the column %q tells apart rows with one time: taking it for a label", c.header)
		}
	}
	for _, c := range p.free(func(c *column) bool { return c.kind == textCell || c.repeatsWholeNumbers() }) {
		if p.takesTurns(c, hasValue) {
			p.addLabel(c)
			p.note("the rows take turns among the values of the column %q: taking it for a label", c.header)
		}
	}
}

// takesTurns reports whether a column names series whose rows are mixed but have times of their own.
func (p *planner) takesTurns(c *column, hasValue bool) bool {
	// A column that follows from the labels so far, such as a host's rack, is steady in each series.
	last, changes := map[string][]byte{}, 0
	for r, cell := range c.cells {
		series := p.rowKey(r, p.seriesParts())
		if before, ok := last[series]; ok && !bytes.Equal(before, cell) {
			changes++
		}
		last[series] = cell
	}
	if distinct := c.distinct(); 3*distinct > p.rows || changes < 2*distinct {
		return false
	}
	switch role := fieldname.Of(c.header); {
	case role != fieldname.ThingID && p.evenlySpaced() && !c.rotates(): // one series, with a remark on each row
		return false
	case role == fieldname.ThingID || role == fieldname.OtherID:
		return c.kind == textCell || hasValue || strings.HasSuffix(c.simple, "id") && len(p.free(isNumeric)) > 1
	case c.kind != textCell:
		return false
	case role == fieldname.Thing:
		return true
	default:
		word := strings.ToLower(string(c.cells[0]))
		return role == fieldname.Unknown && 5*changes >= 4*p.rows && !isFiller(word) && monthOf(word) == 0 && !p.evenlySpaced()
	}
}

// rotates reports whether the column goes through its values in one order, again and again.
func (c *column) rotates() bool {
	for period := 2; period <= len(c.cells)/3; period++ {
		changes, repeats := 0, 0
		for i := period; i < len(c.cells); i++ {
			if !bytes.Equal(c.cells[i], c.cells[i-1]) {
				if changes++; bytes.Equal(c.cells[i], c.cells[i-period]) {
					repeats++
				}
			}
		}
		if changes > 0 && 10*repeats >= 9*changes {
			return true
		}
	}
	return false
}

// evenlySpaced reports whether the head's rows follow each other as those of one series would.
func (p *planner) evenlySpaced() bool {
	steps := p.steps()
	return len(steps) == 0 || steps[len(steps)*9/10] <= 1.2*steps[len(steps)/10]
}

// steps returns the nanoseconds between the head's rows, the shortest first, or nil if they cannot be told yet.
func (p *planner) steps() (steps []float64) {
	var last int64
	parser := times{numbers: new(numbers), zone: p.times.zone, unit: p.times.unit, order: p.times.order}
	for i, cell := range p.columns[p.time].cells {
		t, err := parser.read(cell)
		if err != nil || p.clock >= 0 {
			return nil
		}
		if i > 0 {
			steps = append(steps, math.Abs(lead(t, last)))
		}
		last = t
	}
	slices.Sort(steps)
	return steps
}

func (c *column) distinct() int {
	seen := map[string]bool{}
	for _, cell := range c.cells {
		seen[string(cell)] = true
	}
	return len(seen)
}

func isNumeric(c *column) bool { return c.kind == numberCell }

// repeatsWholeNumbers reports whether the column could number things, such as cores.
func (c *column) repeatsWholeNumbers() bool {
	others := 0 // a row of units or of totals may be among them
	for _, cell := range c.cells {
		if value, unit, err := new(numbers).parse(cell); err != nil || len(unit) > 0 || value != math.Trunc(value) {
			if others++; others > min(2, len(c.cells)/20) {
				return false
			}
		}
	}
	return 2*c.distinct() <= len(c.cells)
}

func (p *planner) addLabel(c *column) {
	c.assigned = true
	p.labels = append(p.labels, labelColumn{c.index, []byte(c.header), c.simple == "labels" || c.simple == "tags"})
}

// clashes counts the rows of the head that repeat the time and series of another.
func (p *planner) clashes(extra *column) int {
	parts := append(p.seriesParts(), p.time, p.clock)
	if extra != nil {
		parts = append(parts, extra.index)
	}
	seen := map[string]bool{}
	for r := range p.rows {
		seen[p.rowKey(r, parts)] = true
	}
	return p.rows - len(seen)
}

// seriesParts returns the indexes of the columns that make up a series so far.
func (p *planner) seriesParts() []int {
	parts := []int{p.series}
	for _, label := range p.labels {
		parts = append(parts, label.index)
	}
	return parts
}

func (p *planner) rowKey(r int, parts []int) string {
	var key []byte
	for _, i := range parts {
		if i >= 0 {
			key = append(append(key, p.columns[i].cells[r]...), 0)
		}
	}
	return string(key)
}

// many reports whether there are more clashes than the odd repeated row explains.
func (p *planner) many(clashes int) bool { return clashes > 0 && 3*clashes >= p.rows }

func (p *planner) noteClashes() {
	if clashes := p.clashes(nil); p.many(clashes) && clashes > 2 {
		p.note("%d of the first %d rows repeat the series and time of another; if they are different series, use --label-columns", clashes, p.rows)
	}
}
